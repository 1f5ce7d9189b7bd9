cimport cython

from ars._core.buffers cimport Bits, check_signals
from ars._core.state cimport *
from ars._core.store cimport evidence_of
from ars._formula.evaluate.lanes cimport NO_ROWS, address, expand, move, rows_after
from ars._mcmc.regression.sweep.columns cimport Columns
from ars._mcmc.regression.sweep.evaluator cimport Evaluator
from ars._mcmc.regression.sweep.items cimport Items, items_of
from ars._mcmc.regression.sweep.lines cimport RUN_LINES
from ars._mcmc.regression.sweep.normal cimport NormalBlock
from ars._mcmc.regression.sweep.queue cimport Queue

cdef Py_ssize_t _PATIENCE

@cython.final
cdef class Workspace:
    cdef readonly object posterior, state, predictors, shift, rng, lock
    cdef public Queue queue
    cdef readonly tuple evaluators, normals
    cdef readonly Evaluator loglik
    cdef Columns design
    cdef tuple _arrays
    cdef Items evaluator_items, normal_items
    cdef Py_ssize_t n_evaluators, n_normals, size, n_linear, observations, work
    cdef double* x
    cdef double* eta
    cdef double* offset
    cdef double* pace
    cdef double* lower
    cdef double* upper
    cdef bint bounded, has_predictors
    cdef double power
    cdef Hull hulls
    cdef Bits bits

    @cython.locals(j=Py_ssize_t)
    cdef void need_predictors(self) noexcept nogil
    @cython.locals(i=Py_ssize_t)
    cdef void clear_pace(self) noexcept nogil
    cdef int sum_along_pace(self, double step, bint sloped) except -1 nogil
    cdef void take_pace(self, double step) noexcept nogil
    @cython.locals(i=Py_ssize_t)
    cdef int set_parameter(self, Py_ssize_t place, double value) except -1 nogil
    @cython.locals(place=Py_ssize_t)
    cdef int load_parameters(self) except -1 nogil
    cdef int spend(self, Py_ssize_t work) except -1 nogil

cdef class Update:
    cdef Workspace space
    cdef int apply(self) except -1 nogil
    cdef int check_drawn(self, Hull hull) except -1 nogil
