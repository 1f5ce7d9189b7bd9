from ars._core.bisection cimport back_off, is_resolved, narrow, note_failure
from ars._core.buffers cimport Bits, uniform
from ars._core.climb cimport add, climb, descend, report_fault
from ars._core.envelope cimport lay_out
from ars._core.floats cimport *
from ars._core.points cimport ask, find, highest
from ars._core.slicing cimport slice_by_chance, slice_on, start_slice
from ars._core.start cimport look_afield, search, start, step_out
from ars._core.state cimport *
from ars._core.steps cimport propose, rejection_test
from ars._core.variable cimport fail, log_jacobian, reset, to_point, to_slope

cdef double HUGE, DIFFERENCE_STEP
cdef int ATTEMPTS

cdef void begin(Hull hull, int method, int slopes, double lower, double upper, double x0, double scale) noexcept nogil
cdef bint needs_value(Hull hull, Bits bits) noexcept nogil
cdef int advance(Hull hull) noexcept nogil
cdef void _between_candidates(Hull hull) noexcept nogil
cdef bint is_sound(Hull hull) noexcept nogil
cdef void take_chance(Hull hull, double u, double v) noexcept nogil
cdef void tell(Hull hull, double value, double slope) noexcept nogil
