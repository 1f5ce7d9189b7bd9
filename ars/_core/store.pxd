cimport cython
from ars._core.buffers cimport doubles
from ars._core.climb cimport add_point
from ars._core.envelope cimport append_envelope, append_squeeze
from ars._core.floats cimport *
from ars._core.pieces cimport append, chord_at, clear, greatest_height, height_at, locate, weigh
from ars._core.state cimport *
from ars._core.variable cimport log_jacobian, reset, to_place, to_point

cdef Py_ssize_t MOST_POINTS

@cython.locals(summit=tuple)
cdef object evidence_of(Hull hull)
cdef tuple _in_x(Hull hull, double place, double value)

@cython.locals(store=Store)
cpdef Store _unpickle_store(Py_ssize_t capacity, bytes data, checksum)

cdef class Outline:
    cdef object _block
    cdef Curve curve
    @cython.locals(size=Py_ssize_t)
    cpdef heights(self, places)
    @cython.locals(size=Py_ssize_t)
    cpdef quantiles(self, shares)

cdef class Store:
    cdef tuple _blocks
    cdef Hull hull
    cdef void _allocate(self, Py_ssize_t capacity) except *
    cdef Hull reserve(self, int count) except NULL
    @cython.locals(twin=Store)
    cpdef Store copy(self)
    @cython.locals(envelope=Outline, squeeze=Outline)
    cpdef tuple outlines(self)
    @cython.locals(size=Py_ssize_t)
    cpdef to_points(self, places)
    @cython.locals(size=Py_ssize_t)
    cpdef to_places(self, points)

cdef void _weigh_from_top(Curve curve) noexcept nogil
@cython.locals(store=Store)
cpdef bint is_concave(int method, double lower, double upper, list seen) except -1
