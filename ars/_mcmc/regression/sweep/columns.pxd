cimport cython

from ars._formula.evaluate.lanes cimport NO_ROWS, address, after, integers, move, rows_after

@cython.final
cdef class Columns:
    cdef readonly object arrays
    cdef readonly bint has_entries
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
    @cython.locals(column=Py_ssize_t, i=Py_ssize_t, total=double)
    cpdef object weighted_squares(self, by_row)
