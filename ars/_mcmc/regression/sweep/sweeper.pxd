cimport cython

from ars._core.buffers cimport bits_of, lock_of
from ars._formula.evaluate.lanes cimport address, after, expand
from ars._mcmc.regression.sweep.evaluator cimport Evaluator, is_flat_array
from ars._mcmc.regression.sweep.items cimport Items, items_of
from ars._mcmc.regression.sweep.workspace cimport Update, Workspace

@cython.final
cdef class Sweeper:
    cdef readonly Workspace space
    cdef readonly tuple updates
    cdef readonly Py_ssize_t done
    cdef readonly list evaluators, takers
    cdef object own_offset
    cdef readonly bint is_quiet
    cdef bint is_shifted
    cdef Items items
    cdef Py_ssize_t n_updates

    @cython.locals(i=Py_ssize_t)
    cpdef bint holds(self, state) except -1
    @cython.locals(evaluator=Evaluator)
    cpdef step(self, state, args, prior_args, offset, rng)
    cpdef run(self, state, path, rng, double power=*)
    @cython.locals(evaluator=Evaluator)
    cdef int _run(self, double* state, double* path, Py_ssize_t count, Py_ssize_t width, rng, double power) except -1
    @cython.locals(at=Py_ssize_t)
    cdef int _sweeps(self, double* path, Py_ssize_t count, Py_ssize_t width) except -1 nogil
