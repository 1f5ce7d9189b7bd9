cimport cython
from ars._core.buffers cimport Bits, bits_of, lock_of, uniform
from ars._core.ask_tell cimport advance, begin, take_chance
from ars._core.state cimport *
from ars._targets.target cimport Target

cdef double _as_hint(name, hint) except? -1.0
@cython.locals(u=double, v=double)
cpdef double draw_from(Target target, double x0, double scale, rng) except? -1.0
