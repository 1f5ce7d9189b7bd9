cimport cython
from ars._core.floats cimport *
from ars._core.pieces cimport append, parallel_slope, clear, line_at, run_for, weigh
from ars._core.state cimport *

cdef int WINDOW

cdef void append_envelope(Hull hull, Curve curve, int first, int second) noexcept nogil
cdef double _stop_short(int shape, double crossing, Point low, double low_slope, Point high, double high_slope) noexcept nogil
cdef void append_squeeze(Hull hull, Curve curve, int first, int second) noexcept nogil
cdef double lay_out(Hull hull) noexcept nogil
cdef Curve scratch_curve(Hull hull) noexcept nogil
cdef double squeeze_mass(Hull hull) noexcept nogil
cdef double gap_mass(Hull hull, int first, int second) noexcept nogil
@cython.locals(may_go=bint)
cdef void drop_point(Hull hull, int keep) noexcept nogil
