cimport cython

from ars._core.ask_tell cimport begin, needs_value, tell
from ars._core.buffers cimport Bits, uniform
from ars._core.floats cimport *
from ars._core.state cimport *
from ars._formula.evaluate.lanes cimport NO_ROWS, address, integers
from ars._mcmc.regression.sweep.columns cimport Columns
from ars._mcmc.regression.sweep.evaluator cimport Evaluator
from ars._mcmc.regression.sweep.lines cimport RUN_LINES, RUN_TERMS, Lines
from ars._mcmc.regression.sweep.normal cimport NormalBlock
from ars._mcmc.regression.sweep.workspace cimport Update, Workspace

cdef double HULL_SCALE, SLICE_SCALE

@cython.locals(u=double, v=double, square=double)
cdef double standard_normal(Bits bits) noexcept nogil

cdef class AlongLines(Update):
    cdef readonly Lines lines
    cdef readonly Py_ssize_t line
    cdef readonly list touched
    cdef int method, slopes
    cdef bint sloped, needs_predictors, is_normal
    cdef tuple _arrays
    cdef double lower, upper
    cdef double* curvatures
    cdef double* pulls
    cdef double* bends
    cdef double* values
    cdef double* rises
    cdef double* points
    cdef double* term_values
    cdef double* term_slopes
    cdef double* steps
    cdef double* paces
    cdef Py_ssize_t* listed
    cdef Py_ssize_t* owners
    cdef Py_ssize_t* asking
    cdef Py_ssize_t n_asking

    @cython.locals(line=Py_ssize_t, stop=Py_ssize_t, has_runs=bint)
    cdef int apply(self) except -1 nogil
    @cython.locals(i=Py_ssize_t, is_touched=bint)
    cdef bint _has_runs(self) noexcept nogil
    @cython.locals(line=Py_ssize_t)
    cdef int draw(self, Py_ssize_t first, Py_ssize_t stop) except -1 nogil
    @cython.locals(axis=Py_ssize_t, place=double, curvature=double, scale=double)
    cdef void _begin(self, Py_ssize_t line, Py_ssize_t slot) noexcept nogil
    @cython.locals(i=Py_ssize_t, part=Py_ssize_t)
    cdef void _find_parabola(self, Py_ssize_t line, Py_ssize_t slot) noexcept nogil
    cdef inline void _shift(self, Py_ssize_t line, double step) noexcept nogil
    @cython.locals(i=Py_ssize_t, j=Py_ssize_t, weight=double, a=double, b=double)
    cdef void _find_ends(self, Py_ssize_t line) noexcept nogil
    @cython.locals(i=Py_ssize_t, j=Py_ssize_t)
    cdef void _keep_inside(self, Py_ssize_t line) noexcept nogil
    @cython.locals(i=Py_ssize_t, slot=Py_ssize_t, kept=Py_ssize_t)
    cdef int _ask(self, Py_ssize_t first) except -1 nogil
    @cython.locals(slot=Py_ssize_t, i=Py_ssize_t, step=double)
    cdef int _answer(self, Py_ssize_t first, bint is_alone) except -1 nogil
    @cython.locals(n=Py_ssize_t)
    cdef inline int _add_one(self, Evaluator terms, Columns columns, Py_ssize_t line) except -1 nogil
    @cython.locals(line=Py_ssize_t, i=Py_ssize_t, entry=Py_ssize_t, n=Py_ssize_t, row=Py_ssize_t, step=double)
    cdef int _add_many(self, Evaluator terms, Columns columns, Py_ssize_t first) except -1 nogil
