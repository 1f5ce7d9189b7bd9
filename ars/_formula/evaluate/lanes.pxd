# Loops over short runs of floats, plain enough for a compiler to vectorise. lanes.py documents them.

from cpython.buffer cimport PyBUF_SIMPLE, PyBuffer_Release, PyObject_GetBuffer
from cpython.bytearray cimport PyByteArray_FromStringAndSize
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport fabs, isinf, isnan
from libc.string cimport memcpy

cdef extern from "Python.h":
    const Py_ssize_t* NO_ROWS "NULL"
    const double* NO_DIRECTION "NULL"
    void raise_pending "(void)"(int ignored) except *

cdef extern from "<fenv.h>" nogil:
    const int FE_ALL_EXCEPT, FE_INEXACT
    int fetestexcept(int flags)
    int feclearexcept(int flags)

ctypedef void (*InnerLoop)(char**, const Py_ssize_t*, const Py_ssize_t*, void*) noexcept nogil

# glibc expects its four floats in a register. Clang passes them in memory unless the whole file is
# compiled for AVX, whatever the calling function's own target.
cdef extern from *:
    """
    #if defined(__GNUC__) && defined(__x86_64__) && defined(__GLIBC__) \\
        && (!defined(__clang__) || defined(__AVX__))
    typedef double ars_four __attribute__((vector_size(32), aligned(8), may_alias));
    typedef struct { ars_four (*four)(ars_four); double (*one)(double); } ars_forms;

    __attribute__((target("avx2"), unused)) static void ars_by_fours(
        char** operands, const Py_ssize_t* size, const Py_ssize_t* strides, const ars_forms* forms
    ) {
        double *a = (double*)operands[0], *out = (double*)operands[1];
        Py_ssize_t i = 0, n = *size;
        for (; i + 4 <= n; i += 4) *(ars_four*)(out + i) = forms->four(*(ars_four*)(a + i));
        __builtin_ia32_vzeroupper();  /* or the scalar code that follows may crawl */
        for (; i < n; i++) out[i] = forms->one(a[i]);
    }
    #define ars_find_by_fours() (__builtin_cpu_supports("avx2") \\
        && !__builtin_cpu_supports("avx512f") ? (Py_ssize_t)ars_by_fours : 0)
    #else
    #define ars_find_by_fours() 0
    #endif
    """
    Py_ssize_t by_fours "ars_find_by_fours"() noexcept nogil

# Only its own thread writes to this field, so no GIL is needed to read it. Cython reads it
# likewise where it defines the macro. Elsewhere the answer is "maybe", and the GIL is taken.
cdef extern from *:
    """
    static CYTHON_INLINE int ars_may_have_error(void) {
    #if CYTHON_FAST_THREAD_STATE && PY_VERSION_HEX < 0x030C0000
        PyThreadState* state = PyGILState_GetThisThreadState();
        return state == NULL || state->curexc_type != NULL;
    #elif CYTHON_FAST_THREAD_STATE && PY_VERSION_HEX < 0x030F0000
        PyThreadState* state = PyGILState_GetThisThreadState();
        return state == NULL || state->current_exception != NULL;
    #else
        return 1;
    #endif
    }
    """
    bint may_have_error "ars_may_have_error"() noexcept nogil

cdef enum:
    BLOCK = 512
    FIELDS = 7

cdef enum:
    ADD, SUB, MUL, DIV, UNARY, BINARY, LESS, AT_MOST, MINUS_ABS, RAMP_PLUS, IF_NEGATIVE, SELECT
    SKIP, LOAD, SPREAD, START, BEGIN, SUM, TOP, NEXT

cdef inline object allocate(Py_ssize_t n):
    return PyByteArray_FromStringAndSize(NULL, n * sizeof(double))

cdef inline double* address(object array) except? NULL:
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_SIMPLE)
    cdef double* start = <double*>view.buf
    PyBuffer_Release(&view)
    return start

cdef inline Py_ssize_t* integers(object array) except? NULL:
    return <Py_ssize_t*>address(array)

cdef inline double* aligned(double* p) noexcept nogil:
    return <double*>((<size_t>p + 63) & ~(<size_t>63))

cdef inline double** as_pointers(double* p, Py_ssize_t n) noexcept nogil:
    return <double**>p

cdef inline Py_ssize_t* as_integers(double* p, Py_ssize_t n) noexcept nogil:
    return <Py_ssize_t*>p

cdef inline double* after(const double* p, Py_ssize_t k) noexcept nogil:
    return <double*>p + k

cdef inline Py_ssize_t* rows_after(const Py_ssize_t* rows, Py_ssize_t k) noexcept nogil:
    return <Py_ssize_t*>(rows + k if rows != NULL else rows)

cdef inline int check_interrupt() except -1 nogil:
    with gil:
        raise_pending(0)
        return PyErr_CheckSignals()

cdef inline void clear_flags() noexcept nogil:
    if fetestexcept(FE_ALL_EXCEPT & ~FE_INEXACT):
        feclearexcept(FE_ALL_EXCEPT)

cdef inline bint call_loop(
    Py_ssize_t loop, Py_ssize_t data, bint unary, double* out,
    double* a, Py_ssize_t a_step, double* b, Py_ssize_t b_step, Py_ssize_t n,
) noexcept nogil:
    cdef char* operands[3]
    cdef Py_ssize_t strides[3]
    if loop == 0:
        return False
    operands[0], operands[1], operands[2] = <char*>a, <char*>(out if unary else b), <char*>out
    strides[0] = sizeof(double) if a_step or n == 1 else 0
    strides[1] = sizeof(double) if b_step or n == 1 else 0
    strides[2] = sizeof(double)
    (<InnerLoop><void*>loop)(operands, &n, strides, <void*>data)
    return True

cdef inline void expand(double* out, const double* a, Py_ssize_t step, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i
    cdef double same
    if step and n > 16:
        memcpy(out, a, n * sizeof(double))
    elif step:
        for i in range(n):
            out[i] = a[i * step]
    else:
        same = a[0]
        for i in range(n):
            out[i] = same

cdef inline double* tile(
    double* out, const double* data, const Py_ssize_t* rows, Py_ssize_t first, Py_ssize_t count,
    Py_ssize_t row_step, Py_ssize_t step, Py_ssize_t width,
) noexcept nogil:
    cdef Py_ssize_t i
    if count == 1 or (rows == NULL and row_step == width and (step or width == 1)):
        return <double*>data + (first if rows == NULL else rows[0]) * row_step
    if width == 1 and rows != NULL:
        for i in range(count):
            out[i] = data[rows[i] * row_step]
        return out
    for i in range(count):
        expand(out + i * width, data + (first + i if rows == NULL else rows[i]) * row_step, step, width)
    return out

cdef inline void combine(Py_ssize_t op, double* out, const double* a, const double* b, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i
    cdef double u, v
    if op == LESS:
        for i in range(n):
            out[i] = 1.0 if a[i] < b[i] else 0.0
    elif op == AT_MOST:
        for i in range(n):
            out[i] = 1.0 if a[i] <= b[i] else 0.0
    elif op == MINUS_ABS:
        for i in range(n):
            out[i] = -fabs(a[i])
    elif op == RAMP_PLUS:
        for i in range(n):
            u = a[i]
            out[i] = (u if u > 0.0 else 0.0) + b[i]
    else:
        for i in range(n):
            u, v = a[i], b[i]
            out[i] = v if u < 0.0 else 1.0

cdef inline void select(double* out, const double* test, const double* a, const double* b, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i
    cdef double then, otherwise
    for i in range(n):
        then, otherwise = a[i], b[i]
        out[i] = then if test[i] != 0.0 else otherwise

cdef inline void move(double* out, const double* start, const double* direction, double step, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        out[i] = start[i] + step * direction[i]

cdef inline double add_up(const double* a, const double* b, bint weighted, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i, k, whole = n & ~7
    cdef double part[8]
    cdef double result = 0.0
    if whole:
        for k in range(8):
            part[k] = a[k] * b[k] if weighted else a[k]
        for i in range(1, whole >> 3):
            a, b = a + 8, b + 8
            for k in range(8):
                part[k] += a[k] * b[k] if weighted else a[k]
        a, b = a + 8, b + 8
        result = ((part[0] + part[2]) + (part[4] + part[6])) + ((part[1] + part[3]) + (part[5] + part[7]))
    for i in range(n - whole):
        result += a[i] * b[i] if weighted else a[i]
    return result

cdef inline double total(const double* a, Py_ssize_t n) noexcept nogil:
    return add_up(a, a, False, n)

cdef inline double dot(const double* a, const double* b, Py_ssize_t n) noexcept nogil:
    return add_up(a, b, True, n)

cdef inline double largest(const double* a, Py_ssize_t n, double top) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        top = a[i] if a[i] > top else top
    return top

cdef inline Py_ssize_t pick(
    Py_ssize_t* picked, Py_ssize_t* picked_rows, const Py_ssize_t* rows, Py_ssize_t first,
    const double* values, const double* slopes, bint at_kinks, Py_ssize_t n,
) noexcept nogil:
    cdef Py_ssize_t i, count = 0
    for i in range(n):
        if (isnan(slopes[i]) and values[i] - values[i] == 0.0) if at_kinks else isinf(values[i]) != 0:
            picked[count], picked_rows[count] = i, first + i if rows == NULL else rows[i]
            count += 1
    return count

cdef inline void scatter(double* out, const Py_ssize_t* picked, const double* a, Py_ssize_t step, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        out[picked[i]] = a[i * step]
