from ars._core.climb cimport report_fault
from ars._core.envelope cimport scratch_curve, squeeze_mass
from ars._core.floats cimport *
from ars._core.pieces cimport append, greatest_height, weigh
from ars._core.points cimport ask, count_below, highest_point
from ars._core.state cimport *
from ars._core.variable cimport fail, snap

cdef double COARSE, NEGLIGIBLE, OUT_OF_REACH, PILE, LOOSE, VAST

cdef bint bisect(Hull hull, double a, double b, double place) noexcept nogil
cdef double _middle(double low, double high) noexcept nogil
cdef void note_failure(Hull hull, double place, double value) noexcept nogil
cdef void back_off(Hull hull, int side) noexcept nogil
cdef double mass_beyond_end(Hull hull, int side, double limit) noexcept nogil
cdef bint _ends_off_zero(Hull hull, int side) noexcept nogil
cdef bint is_resolved(Hull hull, double greatest) noexcept nogil
cdef bint split_if_loose(Hull hull, int turn) noexcept nogil
cdef Piece _highest_piece(Hull hull) noexcept nogil
cdef bint _bisect_neighbour(Hull hull, int after, double begin, double end) noexcept nogil
