cimport cython

from ars._core.floats cimport isnan
from ars._formula.evaluate.lanes cimport address, total

cdef object _ARRAY

cdef bint is_plain_number(object arg) except -1
cdef bint is_plain_array(object arg) except -1
cpdef bint may_hold_nan(object array) except -1

@cython.locals(i=Py_ssize_t, length=Py_ssize_t, size=Py_ssize_t, is_one_density=bint)
cpdef object usual_arguments(object args, list is_data, object rows)
