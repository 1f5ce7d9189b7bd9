cimport cython

from ars._formula.evaluate.lanes cimport NO_ROWS, address, integers, move, rows_after
from ars._mcmc.regression.sweep.columns cimport Columns
from ars._mcmc.regression.sweep.normal cimport NormalBlock
from ars._mcmc.regression.sweep.parameters cimport ParameterUpdate
from ars._mcmc.regression.sweep.workspace cimport Workspace

cdef class Rescaling(ParameterUpdate):
    cdef object _members_array
    cdef Py_ssize_t* members
    cdef Py_ssize_t n_members
    cdef double old

    @cython.locals(i=Py_ssize_t, drawn=double)
    cdef double rescale(self) except? -1 nogil

cdef class Interweave(Rescaling):
    @cython.locals(i=Py_ssize_t, j=Py_ssize_t, step=double)
    cdef int apply(self) except -1 nogil

cdef class NestedRescale(Rescaling):
    cdef NormalBlock children
    cdef Columns shares, direction

    @cython.locals(i=Py_ssize_t)
    cdef int apply(self) except -1 nogil
    @cython.locals(step=double)
    cdef int evaluate(self, double value) except -1 nogil

cdef class Rotate(ParameterUpdate):
    cdef NormalBlock block
    cdef Py_ssize_t column
    cdef object _standard_array
    cdef double* standard

    @cython.locals(level=Py_ssize_t, i=Py_ssize_t, j=Py_ssize_t, k=Py_ssize_t, total=double)
    cdef int apply(self) except -1 nogil
    @cython.locals(level=Py_ssize_t, at=Py_ssize_t)
    cdef int _turn(self, double value) except -1 nogil
    @cython.locals(j=Py_ssize_t, k=Py_ssize_t, total=double)
    cdef double _effect(self, Py_ssize_t level) noexcept nogil

@cython.locals(i=Py_ssize_t)
cdef void _clear_pace(Workspace space) noexcept nogil
