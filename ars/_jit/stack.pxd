from ars._core.state cimport *

cdef inline Hull hull_at(char* memory) noexcept nogil:
    return <Hull>memory

cdef inline Hull make_hull(char* memory) noexcept nogil:
    return place_hull(memory, FEW_POINTS, place_curve(memory + hull_size(FEW_POINTS)))

cdef inline Py_ssize_t bytes_needed() noexcept nogil:
    return hull_size(FEW_POINTS) + curve_size(2 * FEW_POINTS + 4)
