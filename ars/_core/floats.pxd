from libc.math cimport copysign, exp, expm1, fabs, floor, isfinite, isnan, log, log1p, nextafter, sqrt

cdef extern from "<math.h>" nogil:
    const double INF "((double)INFINITY)"
    const double NAN "((double)NAN)"
    double power "pow"(double base, double exponent)

cdef inline double divide(double a, double b) noexcept nogil:
    return a / b
