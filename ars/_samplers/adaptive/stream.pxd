cimport cython
from ars._samplers.adaptive.shaping cimport prune, settle, spread, tighten
from ars._core.buffers cimport Bits, bits_of, check_signals, doubles, lock_of, uniform
from ars._core.floats cimport INF, NAN, log, sqrt
from ars._core.ask_tell cimport take_chance
from ars._core.pieces cimport height_at
from ars._core.points cimport envelope_at
from ars._core.state cimport *
from ars._core.steps cimport squeeze_test
from ars._core.store cimport Outline, Store
from ars._core.table cimport Table
from ars._core.variable cimport to_point
from ars._targets.target cimport Target

cdef Py_ssize_t SINGLES, SPREAD_FROM, SPREAD_ROOM, MOST_CELLS, STRETCH, LONGEST_QUEUE
cdef double POOR, RARE

@cython.final
cdef class Stream:
    cdef public Store store
    cdef Store probed
    cdef readonly object cover, rng
    cdef public object kept
    cdef object _lock, _few, _reader
    cdef readonly list queue
    cdef Bits _bits
    cdef public Table table
    cdef Py_ssize_t max_points, done, _attempt
    cdef long long drawn, planned, spread_for, review, proposed, accepted, squeezed
    cdef bint audit
    cdef public bint pending

    cpdef tuple outlines(self, double least_share)
    cpdef one(self, Target target)
    cpdef void fill(self, Target target, out) except *
    @cython.locals(u=double, v=double)
    cdef void _fill(self, Target target, double* out, Py_ssize_t size) except *
    cdef void _deliver(self, double* out, double x) noexcept
    cdef void _plan(self, Target target, Py_ssize_t draws) except *
    cdef bint _is_due(self) noexcept
    cdef void _build(self, Target target) except *
    @cython.locals(index=Py_ssize_t)
    cdef void _take_from(self, Table table, double* out, Py_ssize_t stop) except *
    cdef void _decide(self, Target target, double* out) except *
    @cython.locals(value=double, table=Table)
    cdef double _value_under_cover(self, Target target, double place) except? -1.0
