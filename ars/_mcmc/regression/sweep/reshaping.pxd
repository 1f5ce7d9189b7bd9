cimport cython

from ars._core.floats cimport INF, divide, log, sqrt
from ars._formula.evaluate.lanes cimport address, after, dot, expand, move
from ars._mcmc.regression.sweep.evaluator cimport Evaluator
from ars._mcmc.regression.sweep.items cimport Items, items_of
from ars._mcmc.regression.sweep.normal cimport NormalBlock
from ars._mcmc.regression.sweep.one_parameter cimport ParameterUpdate

cdef double _BELOW_ONE

cdef class Reshape(ParameterUpdate):
    cdef NormalBlock block
    cdef tuple _scale_priors, _buffers
    cdef Items scale_priors
    cdef Py_ssize_t k
    cdef double identity, lkj
    cdef double* towards
    cdef double* source
    cdef double* scale_lower
    cdef double* scale_upper
    cdef double* turn
    cdef double* scale
    cdef double* rows

    @cython.locals(level=Py_ssize_t, i=Py_ssize_t, k=Py_ssize_t, step=double, amount=double)
    cdef int apply(self) except -1 nogil
    @cython.locals(i=Py_ssize_t, power=double)
    cdef int evaluate(self, double value) except -1 nogil
    @cython.locals(i=Py_ssize_t, j=Py_ssize_t, k=Py_ssize_t, total=double)
    cdef void _map_root(self, double step) noexcept nogil
    cdef double _length(self, Py_ssize_t row) noexcept nogil
    @cython.locals(i=Py_ssize_t, j=Py_ssize_t, k=Py_ssize_t, place=Py_ssize_t, shared=double, partial=double, length=double)
    cdef int _set_parameters(self) except -1 nogil
