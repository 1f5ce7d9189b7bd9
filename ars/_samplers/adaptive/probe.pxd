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

cdef double HUGE, RATIO, FURTHEST, NEAR, LONGEST, KEPT_DEPTH, LEAST_DEPTH
cdef int BODY, FINER, FINEST

cpdef Store probe(Store live, Target target, bint scans, suspects)
@cython.locals(is_finite=bint, share=double)
cdef void _follow_tail(Store store, Target target, double origin, double step, double ratio) except *
@cython.locals(is_beyond=bint)
cdef void _judge(Store store, Target target, double place) except *
@cython.locals(stride=Py_ssize_t, a=Py_ssize_t, size=Py_ssize_t, found=object)
cdef void _scan(Store store, Target target) except *
