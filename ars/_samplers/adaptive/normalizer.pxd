cimport cython
from ars._samplers.adaptive.shaping cimport splitting_places, settle, tighten, evaluate_at
from ars._core.bisection cimport mass_beyond_end
from ars._core.envelope cimport lay_out, squeeze_mass
from ars._core.floats cimport *
from ars._core.pieces cimport run_for
from ars._core.state cimport *
from ars._core.store cimport Store
from ars._core.variable cimport to_place
from ars._targets.target cimport Target

cdef Store _sharpened(Store store, double allowance)
cpdef tuple bracket(Store store, Target target, double tol)
cdef double _left_out(Hull hull) noexcept nogil
