cimport cython
from ars._samplers.adaptive.shaping cimport settle, tighten, evaluate_at
from ars._core.buffers cimport doubles
from ars._core.envelope cimport lay_out
from ars._core.floats cimport *
from ars._core.pieces cimport chord_at, locate
from ars._core.points cimport ask, deep_noise, envelope_at, insert
from ars._core.state cimport *
from ars._core.store cimport Store
from ars._core.variable cimport fail, snap, to_place
from ars._targets.target cimport Target

cdef double CANCELLATION, HUGE, RATIO, FURTHEST, NEAR, LONGEST, LEAST_DEPTH
cdef double ENDED_DEPTH, SLOW_SECONDS, SLOWER, USEFUL_DEPTH, KEPT_DEPTH
cdef int BODY, FINER, FINEST

@cython.locals(began=double, usual_seconds=double)
cpdef Store probe(Store live, Target target, bint takes_arrays, suspects)
cdef void _check_derivative(Store store, Target target) except *
@cython.locals(share=double)
cdef list _rungs(Hull hull, double origin, double step, double ratio)
@cython.locals(is_outermost=bint)
cdef list _follow_tail(Store store, Target target, list rungs, int side)
@cython.locals(judge=Store, rung=double, before=double, now=double, is_slow=bint, slow_in_a_row=int)
cdef Store _look_further(Store store, Target target, list rungs, int side, double usual_seconds)
cdef bint _is_in_line(int shape, double xa, double fa, double xb, double fb, double xc, double fc) noexcept nogil
cdef void _drop_deep_points(Hull hull) noexcept nogil
cdef double _judge(Store store, Target target, double place) except? -1.0
@cython.locals(is_in_domain=bint)
cdef double _look_beyond_end(Store store, Target target, double place) except? -1.0
@cython.locals(stride=Py_ssize_t, a=Py_ssize_t, size=Py_ssize_t, found=object)
cdef void _scan(Store store, Target target) except *
