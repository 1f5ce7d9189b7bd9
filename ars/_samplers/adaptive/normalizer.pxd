cimport cython
from ars._samplers.adaptive.shaping cimport cuts, settle, tighten, visit
from ars._core.envelope cimport lay_out, scratch, squeeze_mass
from ars._core.floats cimport *
from ars._core.pieces cimport append, run_for, weigh
from ars._core.state cimport *
from ars._core.store cimport Store
from ars._core.variable cimport to_place
from ars._targets.target cimport Target

cdef Store _sharpened(Store store, double allowance)
cpdef tuple bracket(Store store, Target target, double tol)
cdef double _left_out(Hull hull) noexcept nogil
