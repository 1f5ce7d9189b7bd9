from cpython.object cimport PyObject

ctypedef PyObject** Items

cdef extern from "Python.h":
    Items items_of "PySequence_Fast_ITEMS"(object sequence)
