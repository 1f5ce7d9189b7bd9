cimport cython
from ars._core.floats cimport *
from ars._core.pieces cimport parallel_slope, chord_at, line_at, run_for
from ars._core.state cimport *
from ars._core.variable cimport place_sensitivity, snap, to_point

cdef double ARGUMENT, CANCELLATION, DEEP, DEPTH_SHARE, NOISE_DEPTH, RELATIVE
cdef int MOST_HEIRS

@cython.locals(below=int)
cdef int count_below(Hull hull, double place) noexcept nogil
cdef Point highest_point(Hull hull) noexcept nogil
@cython.locals(is_same=bint)
cdef bint ask(Hull hull, double place, int request_kind) noexcept nogil
cdef double squeeze_at(Hull hull, double place) noexcept nogil
cdef double envelope_at(Hull hull, double place) noexcept nogil
cdef double deep_noise(double depth) noexcept nogil
cdef double allowance(Hull hull, double xa, double fa, double xb, double fb) noexcept nogil
cdef double inherited_slope(Hull hull, Point inner, Point outer, int side) noexcept nogil
cdef void pass_slopes_on(Hull hull, int index, int side) noexcept nogil
cdef bint is_dent(Hull hull, Point a, Point b) noexcept nogil
cdef bint tangents_clear_chord(Hull hull, Point a, Point b) noexcept nogil
cdef double _tangent_tilt(Hull hull, double place, double value, double slope) noexcept nogil
@cython.locals(checks_left=bint, checks_right=bint)
cdef bint insert(Hull hull, int index, double place, double value, double slope) noexcept nogil
