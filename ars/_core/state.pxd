# The C form of state.py, which explains every field. The two must list them in the same order.
from cpython.bytearray cimport PyByteArray_AS_STRING
from libc.string cimport memcpy, memmove

cdef enum:
    WORKING, ASKING, IDLE, DRAWN, FAILED
cdef enum:
    UNSTARTED, SEARCHING, STEPPING, LOOKING_AFIELD, CLIMBING, DESCENDING, SAMPLING, SLICING
cdef enum:
    ADD, CANDIDATE, ADD_IF_FINITE, ADD_WITHOUT_SLOPE, VALUE_ONLY
cdef enum:
    EXPONENTIAL, INVERSE_SQUARE, GEOMETRIC
cdef enum:
    UNCHANGED, LOG_ABOVE, LOG_BELOW, LOGIT
cdef enum:
    SECANT, FINITE_DIFFERENCE, DERIVATIVE
cdef enum:
    LOG_CONCAVE, LOG_SCALE, UNCONSTRAINED, HEAVY_TAILED, INTEGER, SLICE
cdef enum:
    NOT_CONCAVE, IMPROPER, UNCOMPUTABLE, NO_SUPPORT, NO_SLOPE, STUCK, OUT_OF_RANGE
    BAD_DOMAIN, UNFIT, BAD_GUESS, BAD_SCALE
cdef enum:
    FEW_POINTS = 32

cdef extern from "<float.h>":
    const double ABSENT "(-DBL_MAX)"

cdef struct PointData:
    double x, value, left, right
ctypedef PointData* Point

cdef struct PieceData:
    double begin, end, x, value, slope, cumulative_mass, rate, fall_expm1
ctypedef PieceData* Piece

cdef struct CurveData:
    PieceData* pieces
    Py_ssize_t count, found
    double top, total
    int shape
ctypedef CurveData* Curve

cdef struct HullData:
    double point, place, value, candidate, height, top, difference_place
    double ends[2]
    double limits[2]
    double failures[2]
    double scale, step, growth, least, greatest, lower, upper, origin, width
    double failed_guess, failed_guess_value, fault_place, fault_value
    double peak_place, peak_value, judged
    long long proposed, accepted, squeezed
    int wants_slope, status, stage, request_kind, fault, method, shape, variable, slopes
    int count, capacity, side, turns, candidates, attempts, difficulty, has_slope, is_stale
    PointData* points
    CurveData* curve
ctypedef HullData* Hull


cdef inline Point point(Hull hull, Py_ssize_t index) noexcept nogil:
    return hull.points + index

cdef inline Point outermost(Hull hull, int side) noexcept nogil:
    return hull.points + (hull.count - 1) * side

cdef inline Piece piece(Curve curve, Py_ssize_t index) noexcept nogil:
    return curve.pieces + index

cdef inline void open_slot(Hull hull, Py_ssize_t index) noexcept nogil:
    cdef Py_ssize_t i
    if hull.count - index > 8:
        memmove(hull.points + index + 1, hull.points + index, (hull.count - index) * sizeof(PointData))
    else:
        for i in range(hull.count, index, -1):
            hull.points[i] = hull.points[i - 1]
    hull.count += 1

cdef inline void remove_point(Hull hull, Py_ssize_t index) noexcept nogil:
    hull.count -= 1
    memmove(hull.points + index, hull.points + index + 1, (hull.count - index) * sizeof(PointData))

cdef inline Py_ssize_t hull_size(Py_ssize_t capacity) noexcept nogil:
    return sizeof(HullData) + (capacity + 1) * sizeof(PointData)

cdef inline Py_ssize_t curve_size(Py_ssize_t room) noexcept nogil:
    return sizeof(CurveData) + room * sizeof(PieceData)

cdef inline Hull place_hull(char* memory, int capacity, Curve curve) noexcept nogil:
    cdef Hull hull = <Hull>memory
    hull.points, hull.capacity, hull.curve = <Point>(hull + 1), capacity, curve
    return hull

cdef inline Curve place_curve(char* memory) noexcept nogil:
    cdef Curve curve = <Curve>memory
    curve.pieces, curve.count = <Piece>(curve + 1), 0
    return curve

cdef extern from "Python.h":
    object _allocate "PyByteArray_FromStringAndSize"(char* content, Py_ssize_t size)

cdef inline object new_hulls(Py_ssize_t count, Py_ssize_t capacity):
    return _allocate(NULL, count * hull_size(capacity))

cdef inline Hull hull_in(object block, Py_ssize_t index, int capacity, Curve curve) noexcept:
    return place_hull(PyByteArray_AS_STRING(block) + index * hull_size(capacity), capacity, curve)

cdef inline Hull hull_after(Hull first, Py_ssize_t index) noexcept nogil:
    return place_hull(<char*>first + index * hull_size(first.capacity), first.capacity, first.curve)

cdef extern from *:
    """
    #ifdef __GNUC__
    #define ars_prefetch(address) __builtin_prefetch(address, 1)
    #else
    #define ars_prefetch(address)
    #endif
    """
    void _prefetch "ars_prefetch"(char* address) noexcept nogil

cdef inline void prefetch_hull(Hull first, Py_ssize_t index) noexcept nogil:
    cdef char* memory = <char*>first + index * hull_size(first.capacity)
    cdef Py_ssize_t line
    for line in range(8):
        _prefetch(memory + 64 * line)

cdef inline object new_curve(Py_ssize_t room):
    return _allocate(NULL, curve_size(room))

cdef inline Curve curve_in(object block) noexcept:
    return place_curve(PyByteArray_AS_STRING(block))

cdef inline bytes dump(Hull hull):
    cdef Py_ssize_t size = <char*>&hull.points - <char*>hull
    return (<char*>hull)[:size] + (<char*>hull.points)[:hull.count * sizeof(PointData)]

cdef inline bint load(Hull hull, bytes data) noexcept:
    cdef Py_ssize_t size = <char*>&hull.points - <char*>hull
    cdef int capacity = hull.capacity
    cdef HullData stored
    if len(data) < size:
        return False
    memcpy(&stored, <char*>data, size)
    if not 0 <= stored.count <= capacity + 1:
        return False
    if len(data) != size + stored.count * <Py_ssize_t>sizeof(PointData):
        return False
    memcpy(hull, &stored, size)
    memcpy(hull.points, <char*>data + size, len(data) - size)
    hull.capacity, hull.is_stale = capacity, True
    return True
