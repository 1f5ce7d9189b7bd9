cimport cython

@cython.final
cdef class BatchTarget:
    cdef readonly object given, dlogpdf, logpdf, derivative, machine, size, width
    cdef public object support, method
    cdef readonly int slopes
    cdef dict args
    cdef set undecided
    cdef list unknown_walls

    cdef _call(self, name, rows, x, args=*)
    cdef _evaluate(self, name, rows, x)

cdef _as_values(name, x, result)
