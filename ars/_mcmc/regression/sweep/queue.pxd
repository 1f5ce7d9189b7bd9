cimport cython

from ars._core.floats cimport NAN
from ars._formula.evaluate.lanes cimport address

@cython.final
cdef class Queue:
    cdef object _arrays
    cdef double* points
    cdef double* weights
    cdef Py_ssize_t left
    cdef double present
    cdef readonly bint is_abandoned

    cdef int fill(self, points, weights) except -1
