cimport cython

from ars._core.floats cimport INF, divide, fabs
from ars._formula.evaluate.lanes cimport address, integers, move
from ars._mcmc.regression.sweep.evaluator cimport Evaluator
from ars._mcmc.regression.sweep.workspace cimport Update, Workspace

cdef double _FACTOR, _SLACK
cdef Py_ssize_t _ROWS

cdef class WhenMoved(Update):
    cdef readonly Update if_stiffer, if_weaker
    cdef tuple _arrays
    cdef Py_ssize_t size, n_rows
    cdef Py_ssize_t* rows
    cdef Py_ssize_t* numbers
    cdef double* predictors
    cdef double* paces
    cdef double* middle
    cdef double* half
    cdef double* points
    cdef double* centre
    cdef double* values
    cdef double* slopes
    cdef double* usual
    cdef double* present
    cdef double usual_bend

    @cython.locals(i=Py_ssize_t, ratio=double, present=double, is_stiffer=bint, is_weaker=bint)
    cdef int apply(self) except -1 nogil
    @cython.locals(i=Py_ssize_t)
    cdef bint _is_any_rebound(self) noexcept nogil
    @cython.locals(i=Py_ssize_t)
    cdef int _measure_priors(self) except -1 nogil
    @cython.locals(i=Py_ssize_t, at=Py_ssize_t, side=int)
    cdef int _measure(self, Evaluator terms) except -1 nogil
    @cython.locals(bend=double, step=int)
    cdef double _bend_of_loglik(self) except? -1 nogil

cdef class WhenShrunk(Update):
    cdef Update update
    cdef tuple _arrays
    cdef Py_ssize_t count
    cdef Py_ssize_t* places
    cdef double* limits

    @cython.locals(i=Py_ssize_t)
    cdef int apply(self) except -1 nogil
