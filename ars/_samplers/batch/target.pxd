cimport cython

@cython.final
cdef class BatchTarget:
    cdef readonly object given, dlogpdf, logpdf, derivative, machine, size, width
    cdef public object support, method
    cdef readonly int slopes
    cdef dict args
    cdef set undecided

    cdef _call(self, name, rows, x, args=*)
    cdef _evaluate(self, name, rows, x)

cdef bint _is_frame(arg) except -1
cdef tuple _as_argument(position, arg, size)
cdef _as_values(name, result, x)
