cimport cython

from ars._formula.evaluate.lanes cimport integers
from ars._mcmc.regression.sweep.columns cimport Columns
from ars._mcmc.regression.sweep.normal cimport NormalBlock
from ars._mcmc.regression.sweep.one_parameter cimport ParameterUpdate

cdef class Rescaling(ParameterUpdate):
    cdef object _members_array
    cdef Py_ssize_t* members
    cdef Py_ssize_t n_members
    cdef double old

    @cython.locals(i=Py_ssize_t, drawn=double)
    cdef double rescale(self) except? -1 nogil

cdef class Interweave(Rescaling):
    @cython.locals(i=Py_ssize_t, j=Py_ssize_t)
    cdef int apply(self) except -1 nogil

cdef class NestedRescale(Rescaling):
    cdef NormalBlock children
    cdef Columns shares, direction

    @cython.locals(i=Py_ssize_t)
    cdef int apply(self) except -1 nogil
    @cython.locals(step=double)
    cdef int evaluate(self, double value) except -1 nogil
