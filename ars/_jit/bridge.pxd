from ars._core.buffers cimport Bits
from ars._core.ask_tell cimport begin, needs_value, tell
from ars._core.state cimport *
from ars._core.store cimport evidence_of
from ars._jit.stack cimport bytes_needed, hull_at, make_hull

cdef int FAILURE, FINISHED, VALUE, VALUE_AND_SLOPE

cdef int open_draw(char* memory, Bits bits, int method, int slopes, double lower, double upper, double x0, double scale) noexcept nogil
cdef int answer_draw(char* memory, Bits bits, double value, double slope) noexcept nogil
cdef int _need(Hull hull, Bits bits) noexcept nogil
