cimport cython

from ars._formula.evaluate.lanes cimport integers
from ars._mcmc.regression.sweep.columns cimport Columns
from ars._mcmc.regression.sweep.items cimport Items, items_of

cdef Py_ssize_t RUN_LINES, RUN_TERMS

@cython.final
cdef class Lines:
    cdef readonly Columns moves, paces
    cdef readonly tuple by_block
    cdef readonly Py_ssize_t count
    cdef tuple _arrays
    cdef object _stops
    cdef Items parts
    cdef Py_ssize_t* stops
    cdef Py_ssize_t* axes

    @cython.locals(
        line=Py_ssize_t, i=Py_ssize_t, first=Py_ssize_t, terms=Py_ssize_t, length=Py_ssize_t,
        is_short=bint, joins=bint,
    )
    cdef int _find_runs(self, owners) except -1
