cimport cython

from ars._core.floats cimport NAN, isfinite, isnan
from ars._formula.evaluate.interpreter cimport Interpreter, accumulate
from ars._formula.evaluate.lanes cimport *
from ars._formula.evaluate.quick_checks cimport is_plain_array, is_plain_number, may_hold_nan

cdef Py_ssize_t _WORTH_RELEASING_GIL

cdef class Part

@cython.final
cdef class Machine(Interpreter):
    cdef readonly double value, slope
    cdef Py_ssize_t n_params
    cdef object parts
    cdef Part first_changing
    cdef Machine for_infinities, for_kinks
    cdef double* own_x
    cdef double* own_values
    cdef double* own_slopes
    cdef Py_ssize_t* picked
    cdef Py_ssize_t* picked_rows
    cdef double* picked_x
    cdef double* value_sum
    cdef double* slope_sum

    @cython.locals(part=Part, i=Py_ssize_t)
    cpdef int prepare(self, parts, changing) except -1

    @cython.locals(part=Part, i=Py_ssize_t, checked=list)
    cpdef bint rebind(self, args) except -1

    cdef object like_argument(self, Py_ssize_t index, arg)

    cpdef int set_parameter(self, Py_ssize_t index, double value) except -1 nogil

    cpdef int at(self, double x, Py_ssize_t row) except -1 nogil

    cdef int block(self, const double* x, const Py_ssize_t* rows, Py_ssize_t n, double* values, double* slopes) except -1 nogil

    cdef int write_run(self, const double* x, Py_ssize_t first, Py_ssize_t n, double* values) except -1 nogil

    @cython.locals(n=Py_ssize_t)
    cpdef tuple evaluate(self, x, rows=*, bint values=*, bint slopes=*)

    @cython.locals(done=Py_ssize_t, count=Py_ssize_t)
    cdef int write(self, const double* x, const Py_ssize_t* rows, Py_ssize_t first, Py_ssize_t n, double* values, bint keeps_values, double* slopes, bint keeps_slopes) except -1 nogil

    @cython.locals(done=Py_ssize_t, count=Py_ssize_t, has_infinity=bint)
    cdef int sum_run(self, const double* x, Py_ssize_t first, Py_ssize_t n) except -1 nogil

    @cython.locals(first=Py_ssize_t, count=Py_ssize_t, has_infinity=bint)
    cdef int along(self, const double* eta, const double* direction, double step, const Py_ssize_t* rows, Py_ssize_t n) except -1 nogil

    @cython.locals(value=double, slope=double, n_infinite=Py_ssize_t)
    cdef int add_block(self, const double* x, const Py_ssize_t* rows, Py_ssize_t first, Py_ssize_t n, const double* direction) except -1 nogil
    cdef inline void start_totals(self) noexcept nogil
    cdef inline int end_totals(self, bint has_infinity, bint has_slope) except -1 nogil

    cdef inline int finish(self, const double* x, const Py_ssize_t* rows, Py_ssize_t first, Py_ssize_t n, double* values, double* slopes) except -1 nogil
    cdef int look_again(self, const double* x, const Py_ssize_t* rows, Py_ssize_t first, Py_ssize_t n, double* values, double* slopes, bint at_kinks) except -1 nogil
    cdef int write_scattered(self, const double* x, const Py_ssize_t* rows, Py_ssize_t n, double* out, const Py_ssize_t* to) except -1 nogil

@cython.final
cdef class Part:
    cdef readonly object result
    cdef object tape, used, arrange
    cdef Machine machine
    cdef Part next_changing
    cdef double* out
    cdef Py_ssize_t size

    cdef int bind(self, list args) except -1
    cdef int compute(self) except -1 nogil
    cdef int refresh(self, Py_ssize_t index) except -1 nogil
