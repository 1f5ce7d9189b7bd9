cimport cython
from ars._core.buffers cimport Bits, bits_of, check_signals, doubles, indices, lock_of
from ars._core.floats cimport NAN
from ars._core.ask_tell cimport begin, needs_value, tell
from ars._core.state cimport *
from ars._core.store cimport evidence_of
from ars._formula.evaluate.machine cimport Machine

cdef Py_ssize_t PATIENCE, CROWD, CACHED

@cython.final
cdef class Rounds:
    cdef int method, slopes
    cdef Py_ssize_t size, slots, asked, sloped, _busy, _begun, _slow, _patience, _failed
    cdef Py_ssize_t _lower_step, _upper_step, _scale_step
    cdef object draws, x, rows
    cdef tuple _kept_alive
    cdef Hull _first
    cdef double *_draws
    cdef double *_x
    cdef double *_lower
    cdef double *_upper
    cdef double *_x0
    cdef double *_scale
    cdef Py_ssize_t *_rows
    cdef Py_ssize_t *_order
    cdef Py_ssize_t *_row
    cdef Py_ssize_t *_spent
    cdef Py_ssize_t *_place

    @cython.locals(machine=Machine)
    cpdef run(self, target, generator)
    @cython.locals(at=Py_ssize_t, is_crowded=bint)
    cdef void _round(self, double* values, double* slopes, Bits bits) noexcept nogil
    cdef inline void _begin_next_row(self, Py_ssize_t slot, Hull hull) noexcept nogil
    @cython.locals(is_slow=bint)
    cdef inline void _ask(self, Py_ssize_t slot, Hull hull, bint is_crowded) noexcept nogil
