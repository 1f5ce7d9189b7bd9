cimport cython
from ars._core.floats cimport *
from ars._core.state cimport *

cdef double SPENT_DEPTH, SAME_LINE

cdef double quick_expm1(double x) noexcept nogil
cdef double rise(int shape, double run) noexcept nogil
cdef double run_for(int shape, double change) noexcept nogil
cdef double parallel_slope(int shape, double slope, double change) noexcept nogil
cdef double line_at(int shape, double x, double value, double slope, double place) noexcept nogil
cdef double chord_at(int shape, double xa, double fa, double xb, double fb, double place) noexcept nogil
cdef double high_end(int shape, Piece part) noexcept nogil
cdef double greatest_height(int shape, Piece part) noexcept nogil
cdef void clear(Curve curve, int shape, double top) noexcept nogil
cdef void append(Curve curve, double x, double value, double slope, double begin, double end) noexcept nogil
cdef double mass_of(Curve curve, Piece part) noexcept nogil
cdef double weigh(Curve curve) noexcept nogil
cdef double invert(int shape, Piece part, double before, double after) noexcept nogil
cdef double locate(Curve curve, double share) noexcept nogil
cdef double height_at(Curve curve, double x) noexcept nogil
cdef double locate_from(Curve curve, double share, Py_ssize_t index) noexcept nogil
cdef double height_from(Curve curve, double x, Py_ssize_t index) noexcept nogil
