cimport cython
from ars._core.buffers cimport Bits, doubles, indices, uniform
from ars._core.floats cimport *
from ars._core.pieces cimport height_from, invert, line_at, locate_from, mass_of
from ars._core.state cimport *
from ars._core.store cimport Outline

@cython.final
cdef class Table:
    cdef readonly Outline envelope, squeeze
    cdef Outline _rest
    cdef tuple _blocks
    cdef Py_ssize_t* _hints
    cdef double* _spans
    cdef readonly Py_ssize_t cells, count, misses
    cdef Py_ssize_t _over, _under
    cdef readonly double area, cover, place, height

    cdef Py_ssize_t _room(self) noexcept nogil
    @cython.locals(may_cut=bint)
    cdef void _cut(self) noexcept nogil
    cdef double _cap(self, Piece made) noexcept nogil
    cdef double _slice(self, Piece made, Piece part, bint may_cut) noexcept nogil
    cdef double _fit(self, double begin) noexcept nogil
    cdef double _lowest(self, double begin, double end) noexcept nogil
    cdef double _highest(self, double begin, double end) noexcept nogil
    @cython.locals(cell=Py_ssize_t)
    cdef Py_ssize_t fill(self, double* out, Py_ssize_t done, Py_ssize_t stop, Bits bits) noexcept nogil
    @cython.locals(guide=Py_ssize_t)
    cdef Py_ssize_t _miss(self, Curve rest, double u, double v) noexcept nogil
