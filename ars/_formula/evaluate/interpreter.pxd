cimport cython

from ars._core.floats cimport isfinite
from ars._formula.evaluate.lanes cimport *

cdef Py_ssize_t _PATIENCE, _SPECIAL_COST, _GAP, _N_SPARE, _N_TABLES

cdef class Interpreter:
    cdef object tape, memory
    cdef list args
    cdef bint checks_infinities, checks_kinks, has_slopes, uses_scipy
    cdef const Py_ssize_t* code
    cdef Py_ssize_t end, value_register, slope_register, n_rows, stride, work, cost
    cdef double* blocks
    cdef double* scalars
    cdef double** place
    cdef double** data
    cdef Py_ssize_t* step
    cdef Py_ssize_t* heights
    cdef Py_ssize_t* widths
    cdef Py_ssize_t* lengths
    cdef Py_ssize_t* is_changing

    @cython.locals(i=Py_ssize_t, n_args=Py_ssize_t, n_registers=Py_ssize_t, n_sums=Py_ssize_t, n_constants=Py_ssize_t)
    cdef int load(self, tape, list args, Py_ssize_t longest) except -1

    @cython.locals(n_blocks=Py_ssize_t)
    cdef inline int make_room(self, Py_ssize_t longest, Py_ssize_t n_registers, Py_ssize_t size) except -1

    @cython.locals(i=Py_ssize_t)
    cdef int point_at_arguments(self) except -1

    # Calls of an inline method are direct, although the class has a subclass.
    cdef inline double* spare(self, Py_ssize_t index) noexcept nogil
    cdef inline double* buffer(self, Py_ssize_t register) noexcept nogil
    cdef inline double* full(self, Py_ssize_t register, Py_ssize_t spare, Py_ssize_t n) noexcept nogil

    @cython.locals(
        at=Py_ssize_t, point=Py_ssize_t, count=Py_ssize_t, start=Py_ssize_t, width=Py_ssize_t,
        length=Py_ssize_t, lanes=Py_ssize_t, op=Py_ssize_t, goes_on=bint,
    )
    cdef int run(self, const double* x, const Py_ssize_t* rows, Py_ssize_t first, Py_ssize_t n) except -1 nogil

    @cython.locals(step=Py_ssize_t, row_step=Py_ssize_t)
    cdef inline void fetch(self, Py_ssize_t at, const Py_ssize_t* rows, Py_ssize_t first, Py_ssize_t count, Py_ssize_t start, Py_ssize_t width) noexcept nogil

    cdef inline void spread(self, Py_ssize_t at, Py_ssize_t point, Py_ssize_t count, Py_ssize_t width) noexcept nogil
    cdef inline Py_ssize_t skip(self, Py_ssize_t at, Py_ssize_t lanes) noexcept nogil

    @cython.locals(n=Py_ssize_t, u_step=Py_ssize_t, v_step=Py_ssize_t)
    cdef inline int compute(self, Py_ssize_t at, Py_ssize_t lanes) except -1 nogil

    cdef int call(self, Py_ssize_t at, Py_ssize_t n) except -1

    @cython.locals(i=Py_ssize_t)
    cdef void reduce(self, Py_ssize_t at, Py_ssize_t point, Py_ssize_t count, Py_ssize_t width) noexcept nogil

    cdef inline int raise_if_failed(self) except -1 nogil
    cdef inline int count_work(self, Py_ssize_t lanes) except -1 nogil

cdef double arithmetic(Py_ssize_t op, double a, double b) noexcept nogil
cdef void accumulate(double* running, double* error, double term) noexcept nogil
