cimport cython

from ars._core.floats cimport NAN, isfinite
from ars._formula.evaluate.lanes cimport NO_ROWS, address, after, expand, integers, move, rows_after, total
from ars._formula.evaluate.machine cimport Machine

cdef object _ARRAY, _FLOAT

cdef bint is_flat_array(object array, Py_ssize_t size) except -1

cdef class Evaluator:
    cdef readonly object terms, cause
    cdef readonly bint is_rebound
    cdef object x, new_args
    cdef readonly bint has_slope, needs_all, is_compiled
    cdef object lock
    cdef tuple _arrays
    cdef double value, slope
    cdef double* start
    cdef Py_ssize_t count, n_members, n_slots
    cdef Py_ssize_t* members
    cdef Py_ssize_t* positions
    cdef Py_ssize_t* places

    @cython.locals(slot=Py_ssize_t)
    cdef bint uses(self, Py_ssize_t place) noexcept nogil
    @cython.locals(slot=Py_ssize_t)
    cdef int set_parameter(self, Py_ssize_t place, double value) except -1 nogil
    cdef int set_argument(self, Py_ssize_t slot, double value) except -1 nogil
    cdef int along(self, double* start, double* pace, double step, Py_ssize_t* rows, Py_ssize_t n, bint sloped) except -1 nogil
    cdef int block(self, double* x, Py_ssize_t* rows, Py_ssize_t n, double* values, double* slopes, bint sloped) except -1 nogil
    cdef int sum_at(self, double* x) except -1 nogil
    cdef int sum_run(self, double* x, Py_ssize_t first, Py_ssize_t n) except -1 nogil
    cdef int rebind(self, args) except -1
    cdef bint rebind_quickly(self, args) except -1
    cdef int take(self, terms) except -1

cdef class FormulaEvaluator(Evaluator):
    cdef Machine for_values, for_slopes
    cdef object _pending_array
    cdef double* pending
    cdef bint is_behind, is_translated

    @cython.locals(slot=Py_ssize_t)
    cdef int _catch_up(self) except -1 nogil

cdef class FunctionEvaluator(Evaluator):
    cdef list args
    cdef bint is_plain

    @cython.locals(i=Py_ssize_t, size=Py_ssize_t)
    cdef int _along(self, double* start, double* pace, double step, Py_ssize_t* rows, Py_ssize_t n) except -1
    @cython.locals(i=Py_ssize_t)
    cdef object _listed(self, Py_ssize_t* rows, Py_ssize_t n)
    cdef object _call(self, x, rows)
