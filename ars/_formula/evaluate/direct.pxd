cimport cython
from libc.math cimport isinf

from ars._formula.evaluate.lanes cimport clear_flags
from ars._formula.evaluate.machine cimport Machine

cdef frozenset _SCALARS

@cython.final
cdef class DirectCall:
    cdef readonly tuple names
    cdef dict __dict__
    cdef object on_arrays, make_machine, pickled_as
    cdef list idle
    cdef bint is_slope

    @cython.locals(machine=Machine, index=Py_ssize_t, result=double)
    cdef object call(self, tuple args)

    cdef tuple in_order(self, tuple args, dict named)
