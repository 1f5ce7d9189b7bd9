cimport cython

from ars._core.floats cimport NAN, isfinite, isnan
from ars._formula.evaluate.lanes cimport *

cdef Py_ssize_t _PATIENCE, _SPECIAL_COST
cdef object _ARRAY

cdef class Machine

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

@cython.final
cdef class Machine:
    cdef readonly double value, slope
    cdef object tape, memory, parts
    cdef list args
    cdef Part first_changing
    cdef Machine for_values, for_slopes
    cdef bint doubts_values, doubts_slopes, has_slopes, uses_scipy
    cdef const Py_ssize_t* code
    cdef Py_ssize_t end, value_register, slope_register, n_params, n_rows, stride, work, cost
    cdef double* scratch
    cdef double* scalars
    cdef double** place
    cdef double** data
    cdef Py_ssize_t* step
    cdef Py_ssize_t* height
    cdef Py_ssize_t* width
    cdef Py_ssize_t* lengths
    cdef Py_ssize_t* is_changing

    @cython.locals(i=Py_ssize_t, n_args=Py_ssize_t, n_registers=Py_ssize_t, n_sums=Py_ssize_t, n_constants=Py_ssize_t, column=Py_ssize_t)
    cdef int load(self) except -1

    @cython.locals(i=Py_ssize_t)
    cdef int point_at_arguments(self) except -1

    @cython.locals(part=Part, i=Py_ssize_t)
    cpdef int prepare(self, parts, changing) except -1

    @cython.locals(part=Part, i=Py_ssize_t, checked=list)
    cpdef bint rebind(self, args) except -1

    @cython.locals(number=double)
    cdef object like_argument(self, Py_ssize_t index, arg)

    cpdef int set_parameter(self, Py_ssize_t index, double value) except -1 nogil

    cpdef int at(self, double x, Py_ssize_t row) except -1 nogil

    cdef int block(self, const double* x, const Py_ssize_t* rows, Py_ssize_t n, double* values, double* slopes) except -1 nogil

    cdef int write_run(self, const double* x, Py_ssize_t first, Py_ssize_t n, double* values) except -1 nogil

    @cython.locals(done=Py_ssize_t, count=Py_ssize_t, has_infinity=bint)
    cdef int sum_run(self, const double* x, Py_ssize_t first, Py_ssize_t n) except -1 nogil

    @cython.locals(value=double, slope=double, has_infinity=bint)
    cdef int add_block(self, const double* x, const Py_ssize_t* rows, Py_ssize_t first, Py_ssize_t n, const double* pace) except -1 nogil
    cdef inline void start_totals(self) noexcept nogil
    cdef inline int end_totals(self, bint has_infinity, bint has_slope) except -1 nogil
    cdef inline int raise_if_failed(self) except -1 nogil
    cdef inline int count_work(self, Py_ssize_t lanes) except -1 nogil

    @cython.locals(first=Py_ssize_t, count=Py_ssize_t, has_infinity=bint)
    cdef int along(self, const double* eta, const double* direction, double step, const Py_ssize_t* rows, Py_ssize_t n) except -1 nogil

    @cython.locals(n=Py_ssize_t)
    cpdef tuple evaluate(self, x, rows=*, bint values=*, bint slopes=*)

    @cython.locals(done=Py_ssize_t, count=Py_ssize_t)
    cdef int write(self, const double* x, const Py_ssize_t* rows, Py_ssize_t first, Py_ssize_t n, double* values, bint keeps_values, double* slopes, bint keeps_slopes) except -1 nogil

    cdef inline double* buffer(self, Py_ssize_t register) noexcept nogil
    cdef inline double* full(self, Py_ssize_t register, Py_ssize_t spare, Py_ssize_t n) noexcept nogil

    cdef inline int finish(self, const double* x, const Py_ssize_t* rows, Py_ssize_t first, Py_ssize_t n, double* values, double* slopes) except -1 nogil
    cdef int look_again(self, const double* x, const Py_ssize_t* rows, Py_ssize_t first, Py_ssize_t n, double* values, double* slopes, bint by_slope) except -1 nogil
    cdef int answer(self, const double* x, const Py_ssize_t* rows, Py_ssize_t n, double* out, const Py_ssize_t* picked) except -1 nogil

    @cython.locals(
        at=Py_ssize_t, point=Py_ssize_t, count=Py_ssize_t, start=Py_ssize_t, width=Py_ssize_t,
        length=Py_ssize_t, lanes=Py_ssize_t, op=Py_ssize_t, step=Py_ssize_t, row_step=Py_ssize_t,
        goes_on=bint,
    )
    cdef int run(self, const double* x, const Py_ssize_t* rows, Py_ssize_t first, Py_ssize_t n) except -1 nogil

    @cython.locals(n=Py_ssize_t, u_step=Py_ssize_t, v_step=Py_ssize_t)
    cdef inline int compute(self, Py_ssize_t at, Py_ssize_t lanes) except -1 nogil

    cdef int call(self, Py_ssize_t at, Py_ssize_t n) except -1

    @cython.locals(i=Py_ssize_t)
    cdef void reduce(self, Py_ssize_t at, Py_ssize_t point, Py_ssize_t count, Py_ssize_t width) noexcept nogil

cdef void accumulate(double* running, double* error, double term) noexcept nogil

cpdef bint may_hold_nan(object array) except -1

@cython.locals(i=Py_ssize_t, length=Py_ssize_t, size=Py_ssize_t)
cpdef object usual_arguments(object args, list is_data, object rows)
