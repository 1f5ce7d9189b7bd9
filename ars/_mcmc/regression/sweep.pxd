cimport cython

from ars._core.buffers cimport Bits, bits_of, check_signals, lock_of
from ars._core.floats cimport *
from ars._core.ask_tell cimport begin, needs_value, tell
from ars._core.state cimport *
from ars._core.store cimport evidence_of
from ars._formula.evaluate.lanes cimport address, after, allocate, as_integers, expand, rows_after
from ars._formula.evaluate.machine cimport Machine, may_hold_nan
from ars._mcmc.regression.columns cimport GROUP, GROUP_TERMS, Lines

cdef Py_ssize_t _PATIENCE
cdef object _ARRAY, _FLOAT

@cython.final
cdef class Sweeper:
    cdef Lines lines
    cdef readonly Machine loglik, prior
    cdef object other, _blocks
    cdef readonly object predictors, coefficients
    cdef readonly Py_ssize_t done, line
    cdef double* eta
    cdef double* beta
    cdef double* offset
    cdef double* points
    cdef double* values
    cdef double* slopes
    cdef Py_ssize_t* listed
    cdef Hull hulls
    cdef Bits bits
    cdef bint is_native, has_prior
    cdef double power, lower, upper
    cdef Py_ssize_t observations, work

    @cython.locals(count=Py_ssize_t)
    cpdef run(self, path, rng)
    @cython.locals(j=Py_ssize_t, line=Py_ssize_t, stop=Py_ssize_t)
    cdef int _sweeps(self, double* path, Py_ssize_t count) except -1 nogil
    @cython.locals(line=Py_ssize_t, axis=Py_ssize_t, place=double, scale=double, new=double)
    cdef int _update(self, Py_ssize_t first, Py_ssize_t stop) except -1 nogil
    @cython.locals(i=Py_ssize_t, j=Py_ssize_t, weight=double, a=double, b=double)
    cdef void _find_ends(self, Py_ssize_t line) noexcept nogil
    cdef inline void _shift(self, Py_ssize_t line, double step) noexcept nogil
    @cython.locals(i=Py_ssize_t, j=Py_ssize_t)
    cdef void _keep_inside(self, Py_ssize_t line) noexcept nogil
    @cython.locals(value=double, slope=double)
    cdef int _answer_one(self, Py_ssize_t line) except -1 nogil
    @cython.locals(line=Py_ssize_t, asking=int)
    cdef int _ask(self, Py_ssize_t first, Py_ssize_t stop) except -1 nogil
    @cython.locals(line=Py_ssize_t, i=Py_ssize_t, n=Py_ssize_t, count=Py_ssize_t, at=Py_ssize_t, value=double, slope=double)
    cdef int _answer_many(self, Py_ssize_t first, Py_ssize_t stop) except -1 nogil
    cdef int _check_interrupt(self) except -1 nogil
    cdef double _draw_otherwise(self, Py_ssize_t line, double place, double scale) except? -1 nogil
