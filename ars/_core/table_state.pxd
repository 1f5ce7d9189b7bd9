# The C form of table_state.py, which explains every field.
from cpython.bytearray cimport PyByteArray_AS_STRING, PyByteArray_FromStringAndSize

cdef struct CellData:
    double begin, width
ctypedef CellData* Cell

cdef struct NoteData:
    double floor, thickness
    Py_ssize_t envelope_piece, squeeze_piece, guide
ctypedef NoteData* Note


cdef inline object new_cells(Py_ssize_t count):
    return PyByteArray_FromStringAndSize(NULL, count * sizeof(CellData))

cdef inline object new_notes(Py_ssize_t count):
    return PyByteArray_FromStringAndSize(NULL, count * sizeof(NoteData))

cdef inline Cell cells_in(object block) noexcept:
    return <Cell>PyByteArray_AS_STRING(block)

cdef inline Note notes_in(object block) noexcept:
    return <Note>PyByteArray_AS_STRING(block)

cdef inline Cell cell_at(Cell cells, Py_ssize_t index) noexcept nogil:
    return cells + index

cdef inline Note note_at(Note notes, Py_ssize_t index) noexcept nogil:
    return notes + index
