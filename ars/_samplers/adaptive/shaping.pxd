cimport cython
from ars._core.bisection cimport split_if_loose, note_failure
from ars._core.envelope cimport drop_point, gap_mass, lay_out, squeeze_mass
from ars._core.floats cimport *
from ars._core.ask_tell cimport advance, is_sound
from ars._core.pieces cimport greatest_height, locate
from ars._core.points cimport ask, highest_point
from ars._core.start cimport start
from ars._core.state cimport *
from ars._core.store cimport Store
from ars._core.variable cimport fail, reset, snap, to_place
from ars._targets.target cimport Target

cdef double GOLDEN, HUGE, TIGHT, MOST_PARTS, WORTH_A_POINT
cdef int MOST_TURNS

cdef Hull settle(Store store, Target target) except NULL
cpdef double evaluate_at(Store store, Target target, double place, int request_kind) except? -1.0
@cython.locals(store=Store, x=double, place=double, value=double, span=double)
cpdef Store started(Target target, list guesses, x0, scale)
cdef bint _is_bounded(Hull hull) noexcept nogil
cpdef void tighten(Store store, Target target, bint until_bounded) except *
@cython.locals(part=int, is_tail=bint)
cdef list splitting_places(Hull hull, double unit, double most_mass)
cdef void spread(Store store, Target target, double draws, Py_ssize_t most_points, bint audit) except *
cdef void prune(Hull hull, Py_ssize_t count) noexcept nogil
