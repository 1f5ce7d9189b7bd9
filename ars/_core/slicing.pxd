cimport cython
from ars._core.floats cimport *
from ars._core.start cimport check_hints
from ars._core.state cimport *
from ars._core.variable cimport fail

cdef double COARSE, HUGE, NIL
cdef int DOUBLED, SHRUNKEN, TESTED, TRIAL, SAFE, FAILING
cdef int BEGINNING, DOUBLING, SHRINKING, VERIFYING, TESTING

cdef void start_slice(Hull hull, double x, double scale) noexcept nogil
cdef void _move(Point end, double offset, double value) noexcept nogil
cdef bint _lacks(Hull hull, int index) noexcept nogil
cdef bint _is_outside(Hull hull, int pair) noexcept nogil
@cython.locals(is_usable=bint)
cdef void slice_on(Hull hull) noexcept nogil
cdef void slice_by_chance(Hull hull, double u, double v) noexcept nogil
cdef void _judge(Hull hull, Point trial) noexcept nogil
cdef void _shrink(Hull hull) noexcept nogil
cdef void _test(Hull hull) noexcept nogil
cdef void _verify(Hull hull) noexcept nogil
