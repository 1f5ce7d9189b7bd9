from ars._core.floats cimport *
from ars._core.pieces cimport line_at, locate
from ars._core.points cimport ask, squeeze_at
from ars._core.state cimport *
from ars._core.variable cimport snap, to_point

cdef double HUGE

cdef void propose(Hull hull, double u, double v) noexcept nogil
cdef void squeeze_test(Hull hull, double place, double height) noexcept nogil
cdef void rejection_test(Hull hull, double value) noexcept nogil
