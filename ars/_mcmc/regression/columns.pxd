cimport cython

from ars._formula.evaluate.lanes cimport NO_ROWS, address, after, integers, move, rows_after
from ars._formula.evaluate.machine cimport Machine

cdef Py_ssize_t GROUP, GROUP_TERMS

@cython.final
cdef class Columns:
    cdef readonly tuple arrays
    cdef Py_ssize_t* starts
    cdef double* weights
    cdef Py_ssize_t* places
    cdef Py_ssize_t* rows

    cdef Py_ssize_t length(self, Py_ssize_t column) noexcept nogil
    cdef bint is_full(self, Py_ssize_t column) noexcept nogil
    cdef Py_ssize_t* rows_of(self, Py_ssize_t column) noexcept nogil
    cdef Py_ssize_t row(self, Py_ssize_t column, Py_ssize_t entry) noexcept nogil
    cdef double* weights_of(self, Py_ssize_t column) noexcept nogil
    @cython.locals(i=Py_ssize_t, n=Py_ssize_t)
    cdef void add(self, Py_ssize_t column, double step, double* target) noexcept nogil
    cdef int sum_terms(self, Py_ssize_t column, double step, double* start, Machine terms) except -1 nogil

@cython.final
cdef class Lines:
    cdef readonly Columns design, moves, effects
    cdef readonly tuple arrays
    cdef object _stops
    cdef Py_ssize_t* stops
    cdef Py_ssize_t* axes
    cdef double* scales
    cdef double* lower
    cdef double* upper
    cdef Py_ssize_t count, size
    cdef bint bounded

    @cython.locals(line=Py_ssize_t, i=Py_ssize_t, first=Py_ssize_t, terms=Py_ssize_t, is_short=bint, joins=bint)
    cdef int _group(self) except -1
    @cython.locals(j=Py_ssize_t)
    cpdef bint holds(self, beta) except -1
