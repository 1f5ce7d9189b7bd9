from ars._core.floats cimport *
from ars._core.pieces cimport append, carry, clear, line_at, run_for, weigh
from ars._core.state cimport *

cdef int WINDOW

cdef void cover(Hull hull, Curve curve, int first, int second) noexcept nogil
cdef void underlay(Hull hull, Curve curve, int first, int second) noexcept nogil
cdef double lay_out(Hull hull) noexcept nogil
cdef Curve scratch(Hull hull) noexcept nogil
cdef double squeeze_mass(Hull hull) noexcept nogil
cdef double gap(Hull hull, int first, int second) noexcept nogil
cdef void drop_point(Hull hull, int keep) noexcept nogil
