"""Tell a true end of the support from an infinity that comes from lost range.

walls    the second look at an infinity, and its three answers; start here
watched  the ``x`` of that look, which sees what is computed from it
mend     how a result that has lost its range is put right
watch    what one look has seen
flags    the processor's floating-point flags
cuts     the warning for a wall that the second look could not explain
edges    where such a wall begins, and whether mass lies beside it
written  signs that such a wall is meant, and needs no warning
"""
