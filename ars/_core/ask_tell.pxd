cimport cython
from ars._core.bisection cimport back_off, is_resolved, split_if_loose, note_failure
from ars._core.buffers cimport Bits, uniform
from ars._core.climb cimport add_point, climb, descend, report_fault
from ars._core.envelope cimport lay_out
from ars._core.floats cimport *
from ars._core.points cimport ask, count_below, envelope_at, highest_point
from ars._core.slicing cimport abandon_slice, advance_slice, slice_by_chance, start_slice
from ars._core.start cimport look_afield, search, start, step_out
from ars._core.state cimport *
from ars._core.steps cimport propose, rejection_test
from ars._core.variable cimport fail, log_jacobian, reset, to_point, to_slope

cdef double CANCELLATION, DEEP, HUGE, DIFFERENCE_STEP
cdef int ATTEMPTS

cdef void begin(Hull hull, int method, int slopes, double lower, double upper, double x0, double scale) noexcept nogil
cdef bint needs_value(Hull hull, Bits bits) noexcept nogil
cdef int advance(Hull hull) noexcept nogil
cdef void _give_up(Hull hull) noexcept nogil
cdef void _between_candidates(Hull hull) noexcept nogil
cdef bint is_sound(Hull hull) noexcept nogil
@cython.locals(is_crawling=bint)
cdef void take_chance(Hull hull, double u, double v) noexcept nogil
cdef void tell(Hull hull, double value, double slope) noexcept nogil
cdef bint _excuses_itself(Hull hull, double place, double value) noexcept nogil
cdef void _plan_difference(Hull hull, double place) noexcept nogil
