cimport cython
from ars._core.buffers cimport check_signals
from ars._core.floats cimport *
from ars._core.ask_tell cimport tell
from ars._core.state cimport *
from ars._core.store cimport evidence_of
from ars._formula.evaluate.machine cimport Machine

cdef double HUGE

@cython.final
cdef class Target:
    cdef public object given
    cdef readonly object function, derivative
    cdef readonly tuple args
    cdef dict causes
    cdef list unknown_walls
    cdef public object cuts
    cdef double peak, peak_value
    cdef public double lower, upper
    cdef public long long evaluations
    cdef public int method, slopes
    cdef readonly bint brings_slopes, is_calling, sums_data
    cdef Machine machine

    @cython.locals(lower=double, upper=double)
    cdef void _restrict(self, domain, bint is_closed) except *
    cdef inline _call(self, function, x)
    cdef inline _counted(self, x)
    cdef inline _argument(self, double x)
    cdef double _no_value(self, double x, cause) except? -1.0
    @cython.locals(value=double)
    cpdef double value(self, double x, bint judges_infinity=*) except? -1.0
    cpdef void check_walls(self, beside=*, rng=*) except *
    cpdef double slope(self, double x) except? -1.0
    @cython.locals(is_idle=bint)
    cdef void answer(self, Hull hull) except *
    cdef error(self, Hull hull)

cdef double _as_end(end, double default) except? -1.0
