from ars._core.floats cimport *
from ars._core.state cimport *

cdef double HUGE, TINY, LARGEST, LAST_WHOLE

cdef void fail(Hull hull, int fault, double place, double value) noexcept nogil
cdef void reset(Hull hull, int method, int slopes, double lower, double upper) noexcept nogil
cdef void _change_variable(Hull hull, int variable, double origin) noexcept nogil
cdef double to_point(Hull hull, double place) noexcept nogil
cdef double to_place(Hull hull, double x) noexcept nogil
cdef double snap(Hull hull, double place) noexcept nogil
cdef double log_jacobian(Hull hull, double place) noexcept nogil
cdef double to_slope(Hull hull, double place, double slope) noexcept nogil
cdef double place_sensitivity(Hull hull, double place) noexcept nogil
