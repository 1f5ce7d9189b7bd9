cimport cython

from ars._core.floats cimport divide, log, sqrt
from ars._formula.evaluate.lanes cimport address, after, expand, integers
from ars._mcmc.regression.sweep.columns cimport Columns

@cython.final
cdef class NormalBlock:
    cdef tuple _arrays
    cdef Py_ssize_t first, levels, k, first_partial
    cdef Py_ssize_t* scales
    cdef double* state
    cdef double* effects
    cdef double* root
    cdef double* inverse
    cdef double* precision
    cdef double* squares
    cdef double slope, curvature

    @cython.locals(c=Py_ssize_t)
    cdef bint uses(self, Py_ssize_t place) noexcept nogil
    @cython.locals(i=Py_ssize_t, j=Py_ssize_t, m=Py_ssize_t, k=Py_ssize_t, partial=Py_ssize_t, left=double, total=double)
    cdef void refresh(self) noexcept nogil
    @cython.locals(i=Py_ssize_t, j=Py_ssize_t, level=Py_ssize_t, k=Py_ssize_t, total=double)
    cdef void sum_squares(self) noexcept nogil
    @cython.locals(i=Py_ssize_t, total=double)
    cdef double log_density(self) noexcept nogil
    @cython.locals(i=Py_ssize_t, j=Py_ssize_t, k=Py_ssize_t, n=Py_ssize_t, at=Py_ssize_t, column=Py_ssize_t, begin=Py_ssize_t, other=Py_ssize_t, pull=double, slope=double, curvature=double)
    cdef void along(self, Columns moves, Py_ssize_t line) noexcept nogil

@cython.locals(block=NormalBlock, at=Py_ssize_t, size=Py_ssize_t, count=Py_ssize_t)
cpdef object roots_of(grouping, parameters, Py_ssize_t first)
