cimport cython
from ars._core.envelope cimport drop_point
from ars._core.floats cimport *
from ars._core.points cimport ask, envelope_at, count_below, highest_point, insert
from ars._core.state cimport *
from ars._core.variable cimport fail

cdef double DEEP, HUGE, SHALLOW
cdef int CLIMB_STEPS

cdef bint add_point(Hull hull, double place, double value, double slope) noexcept nogil
cdef void report_fault(Hull hull, int fault, double place, double value) noexcept nogil
cdef void climb(Hull hull) noexcept nogil
@cython.locals(is_concave=bint)
cdef void _judge_again(Hull hull) noexcept nogil
@cython.locals(is_still_striding=bint)
cdef bint _peak_may_excuse_fault(Hull hull) noexcept nogil
cdef bint _insert_points_again(Hull hull) noexcept nogil
cdef void _descend_from(Hull hull, int side) noexcept nogil
cdef void descend(Hull hull) noexcept nogil
