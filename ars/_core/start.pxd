from ars._core.bisection cimport note_failure
from ars._core.floats cimport *
from ars._core.points cimport ask
from ars._core.state cimport *
from ars._core.variable cimport fail, log_jacobian, snap, to_place

cdef double GOLDEN, HUGE, FAR, ENCLOSED, ENCLOSED_BY_SPAN, STRIDE
cdef int SEARCH_PLACES, DIFFICULT

cdef bint check_hints(Hull hull, double x0, double scale) noexcept nogil
cdef void start(Hull hull, double x0, double scale) noexcept nogil
cdef double _first_scale(Hull hull, double guess, double scale) noexcept nogil
cdef double _first_place(Hull hull, double guess) noexcept nogil
cdef void search(Hull hull) noexcept nogil
cdef double _search_place(Hull hull, int count) noexcept nogil
cdef void step_out(Hull hull) noexcept nogil
cdef void _finish_stepping(Hull hull) noexcept nogil
cdef bint _has_cliff(Hull hull) noexcept nogil
cdef void _turn_to_side(Hull hull, int side) noexcept nogil
cdef bint _take_step(Hull hull) noexcept nogil
cdef void look_afield(Hull hull) noexcept nogil
