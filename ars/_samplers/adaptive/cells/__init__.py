"""An envelope and a squeeze for a density of any shape: two lines on each of many cells.

cell     what is known of one cell
cover    which cells to cut and when to stop, for both methods
limits   what lies beyond the floats, and the errors

``method="interval"``, for formulas:

lines    the lines, by interval arithmetic
proved   its cover

``method="piecewise"``, for any function:

reader   the values at many points, with noise counted as zero
scan     where to look for mass
chords   the lines, from the values at the edges of the cells
checked  its cover, and the audit
ends     the checks where its values end: tails, poles and failures
"""

from ars._samplers.adaptive.cells.checked import CheckedCover
from ars._samplers.adaptive.cells.cover import Cover
from ars._samplers.adaptive.cells.proved import ProvedCover

__all__ = ["CheckedCover", "Cover", "ProvedCover"]
