from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBuffer_Release, PyObject_GetBuffer
from cpython.pycapsule cimport PyCapsule_GetPointer
from libc.stdint cimport uint32_t, uint64_t

# NumPy's bitgen_t, which its C interface for Generators documents.
cdef struct BitsData:
    void* state
    uint64_t (*next_uint64)(void*) noexcept nogil
    uint32_t (*next_uint32)(void*) noexcept nogil
    double (*next_double)(void*) noexcept nogil
ctypedef BitsData* Bits

cdef inline Bits bits_of(object bit_generator) except NULL:
    return <Bits>PyCapsule_GetPointer(bit_generator.capsule, "BitGenerator")

cdef inline object lock_of(object bit_generator):
    return bit_generator.lock

cdef inline double uniform(Bits bits) noexcept nogil:
    return bits.next_double(bits.state)

cdef inline void* _address(object array) except? NULL:
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_C_CONTIGUOUS)
    cdef void* address = view.buf
    PyBuffer_Release(&view)
    return address

cdef inline double* doubles(object array) except? NULL:
    return <double*>_address(array)

cdef inline Py_ssize_t* indices(object array) except? NULL:
    return <Py_ssize_t*>_address(array)

cdef extern from "Python.h":
    int check_signals "PyErr_CheckSignals"() except -1
