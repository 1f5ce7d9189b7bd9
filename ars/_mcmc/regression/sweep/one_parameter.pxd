cimport cython

from ars._core.ask_tell cimport begin, needs_value, tell
from ars._core.buffers cimport uniform
from ars._core.floats cimport *
from ars._core.state cimport *
from ars._formula.evaluate.lanes cimport address
from ars._mcmc.regression.sweep.along_lines cimport HULL_SCALE, SLICE_SCALE
from ars._mcmc.regression.sweep.evaluator cimport Evaluator
from ars._mcmc.regression.sweep.normal cimport NormalBlock
from ars._mcmc.regression.sweep.workspace cimport Update, Workspace

cdef double _WINDOW, _RUNAWAY

cdef class ParameterUpdate(Update):
    cdef readonly object parameter
    cdef readonly Evaluator prior
    cdef readonly list priors
    cdef readonly double squared_jumps
    cdef readonly Py_ssize_t jumps
    cdef readonly bint is_logged
    cdef tuple _arrays
    cdef double* point
    cdef double* unit
    cdef Py_ssize_t place
    cdef bint is_exact, is_integer, sloped
    cdef double lower, upper, origin, sign, spread, value, slope

    cdef int evaluate(self, double value) except -1 nogil
    @cython.locals(here=double, lower=double, upper=double, value=double, height=double, scale=double)
    cdef double draw(self, double present) except? -1 nogil
    @cython.locals(value=double, height=double)
    cdef double _height(self, double place) except? -1 nogil
    cdef double _to_value(self, double place) noexcept nogil
    cdef int _check_near(self, double value) except -1 nogil

cdef class GivenTheRest(ParameterUpdate):
    @cython.locals(i=Py_ssize_t)
    cdef int apply(self) except -1 nogil
    @cython.locals(i=Py_ssize_t)
    cdef int evaluate(self, double value) except -1 nogil
    cdef inline int _add(self, Evaluator terms) except -1 nogil
