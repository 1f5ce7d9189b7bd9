cimport cython

from ars._core.buffers cimport uniform
from ars._core.floats cimport INF, NAN, isnan, log, log1p
from ars._formula.evaluate.lanes cimport address, after, dot, expand, move
from ars._mcmc.regression.sweep.along_lines cimport AlongLines
from ars._mcmc.regression.sweep.evaluator cimport Evaluator
from ars._mcmc.regression.sweep.workspace cimport Update, Workspace

cdef Py_ssize_t _BLOCK, _FEWEST, _MOST

cdef class WholeVector(Update):
    cdef readonly AlongLines along
    cdef object proposal
    cdef list blocks
    cdef tuple _arrays
    cdef readonly Py_ssize_t batch
    cdef Py_ssize_t size, steps
    cdef bint has_parameters
    cdef double line_rate, df, heavy
    cdef double* mean
    cdef double* inverse
    cdef double* gap
    cdef double* before

    @cython.locals(due=double, _=Py_ssize_t)
    cdef int apply(self) except -1 nogil
    @cython.locals(line=Py_ssize_t)
    cdef int _draw_along_any(self) except -1 nogil
    @cython.locals(height=double)
    cdef double _weigh(self) except? -1 nogil
    @cython.locals(weight=double, _=Py_ssize_t)
    cdef int _move_among_heavy(self) except -1 nogil
    @cython.locals(weight=double)
    cdef int _step(self) except -1 nogil
    @cython.locals(i=Py_ssize_t, squares=double, z=double)
    cdef double _log_proposal(self, double* point) noexcept nogil
    @cython.locals(i=Py_ssize_t, total=double)
    cdef double _log_prior(self, double* point) except? -1 nogil
    @cython.locals(at=Py_ssize_t, count=Py_ssize_t)
    cdef int _refill(self) except -1
    @cython.locals(at=Py_ssize_t, count=Py_ssize_t, first=Py_ssize_t, n=Py_ssize_t)
    cpdef object heights(self, points)
