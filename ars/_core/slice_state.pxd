# The C form of slice_state.py, which explains every field.
from ars._core.state cimport Hull

cdef enum:
    BEGINNING, DOUBLING, SHRINKING, VERIFYING, TESTING

cdef struct SiteData:
    double offset, value, failure
ctypedef SiteData* Site

cdef struct SliceStepData:
    double x, value, scale, level
    double shrunken[2]
    double verified[2]
    double safe_x, failing_x, failure
    int phase, is_waiting, has_neighbour, has_parted
    Site doubled[2]
    Site tested[2]
    Site trial, middle, asked
    SiteData sites[6]  # what those point to
ctypedef SliceStepData* SliceStep


# A hull that takes a slice step has no points, and FEW_POINTS of them would need more memory.
cdef inline SliceStep slice_step_of(Hull hull) noexcept nogil:
    return <SliceStep>hull.points

cdef inline SliceStep new_slice_step(Hull hull) noexcept nogil:
    cdef SliceStep step = slice_step_of(hull)
    step.doubled[0], step.doubled[1] = step.sites, step.sites + 1
    step.tested[0], step.tested[1] = step.sites + 2, step.sites + 3
    step.trial, step.middle = step.sites + 4, step.sites + 5
    return step
