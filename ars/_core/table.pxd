cimport cython
from ars._core.buffers cimport Bits, uniform
from ars._core.floats cimport *
from ars._core.pieces cimport height_from, invert, line_at, locate_from, mass_of
from ars._core.state cimport *
from ars._core.store cimport Outline
from ars._core.table_state cimport *

@cython.final
cdef class Table:
    cdef readonly Outline envelope, squeeze
    cdef Outline _rest
    cdef tuple _blocks
    cdef Cell _cells
    cdef Note _notes
    cdef readonly Py_ssize_t cells, count, misses
    cdef Py_ssize_t _envelope_at, _squeeze_at
    cdef readonly double area, cover, place, height

    cdef Py_ssize_t _room(self) noexcept nogil
    @cython.locals(may_cut=bint)
    cdef void _cut(self) noexcept nogil
    cdef void _write_guide(self) noexcept nogil
    cdef double _make_cap(self, Piece made, Note note) noexcept nogil
    cdef double _make_strip(self, Piece made, Piece part, bint may_cut) noexcept nogil
    cdef double _rectangle_end(self, double begin) noexcept nogil
    cdef double _least_squeeze(self, double begin, double end) noexcept nogil
    cdef double _greatest_envelope(self, double begin, double end) noexcept nogil
    @cython.locals(index=Py_ssize_t)
    cdef Py_ssize_t fill(self, double* out, Py_ssize_t done, Py_ssize_t stop, Bits bits) noexcept nogil
    @cython.locals(share=Py_ssize_t)
    cdef Note _pick_from_rest(self, Curve rest, double u, double v) noexcept nogil
