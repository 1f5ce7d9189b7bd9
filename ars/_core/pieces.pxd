from ars._core.floats cimport *

cpdef double line_mass(double height, double rate, double width) noexcept nogil
