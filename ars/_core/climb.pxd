cimport cython
from ars._core.envelope cimport drop_point
from ars._core.floats cimport *
from ars._core.points cimport ask, envelope_at, find, highest, insert
from ars._core.state cimport *
from ars._core.variable cimport fail

cdef double DEEP, HUGE, SHALLOW
cdef int CLIMB_STEPS

cdef bint add(Hull hull, double place, double value, double slope) noexcept nogil
cdef void report_fault(Hull hull, int fault, double place, double value) noexcept nogil
cdef void climb(Hull hull) noexcept nogil
@cython.locals(is_dent=bint, is_higher=bint, soars=bint)
cdef void _judge_again(Hull hull) noexcept nogil
cdef void descend(Hull hull) noexcept nogil
