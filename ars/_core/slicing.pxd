cimport cython
from ars._core.floats cimport *
from ars._core.slice_state cimport *
from ars._core.start cimport check_hints
from ars._core.state cimport *
from ars._core.variable cimport fail

cdef double COARSE, HUGE, DIED_OUT

cdef void start_slice(Hull hull, double x, double scale) noexcept nogil
cdef void advance_slice(Hull hull) noexcept nogil
cdef void slice_by_chance(Hull hull, double u, double v) noexcept nogil
cdef void abandon_slice(Hull hull) noexcept nogil
cdef void _move(Site site, double offset, double value) noexcept nogil
cdef void _ask(Hull hull, SliceStep step, Site site, double x) noexcept nogil
cdef bint _asks_for(Hull hull, SliceStep step, Site site) noexcept nogil
cdef void _take_answer(Hull hull, SliceStep step) noexcept nogil
cdef bint _lies_outside(Hull hull, SliceStep step, Site site) noexcept nogil
cdef void _begin(Hull hull, SliceStep step) noexcept nogil
cdef void _check_doubled(Hull hull, SliceStep step) noexcept nogil
cdef void _judge_trial(Hull hull, SliceStep step) noexcept nogil
cdef void _shrink(SliceStep step) noexcept nogil
@cython.locals(can_halve=bint)
cdef void _test_acceptance(Hull hull, SliceStep step) noexcept nogil
cdef void _verify_failure(Hull hull, SliceStep step) noexcept nogil
cdef void _ask_for_middle(Hull hull, SliceStep step) noexcept nogil
