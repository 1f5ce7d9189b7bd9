cimport cython
from ars._core.bisection cimport note_failure
from ars._core.floats cimport *
from ars._core.points cimport ask
from ars._core.state cimport *
from ars._core.variable cimport fail, log_jacobian, snap, to_place

cdef double GOLDEN, HUGE, FAR, ENCLOSED, ENCLOSED_BY_SPAN, STRIDE
cdef int SEARCH_PROBES, DOUBTFUL

cdef bint check_hints(Hull hull, double x0, double scale) noexcept nogil
@cython.locals(is_known=bint)
cdef void start(Hull hull, double x0, double scale) noexcept nogil
cdef void search(Hull hull) noexcept nogil
cdef double _probe(Hull hull, int count) noexcept nogil
cdef void step_out(Hull hull) noexcept nogil
cdef bint _has_cliff(Hull hull) noexcept nogil
cdef void _turn_to(Hull hull, int side) noexcept nogil
cdef bint _step(Hull hull) noexcept nogil
cdef void look_afield(Hull hull) noexcept nogil
