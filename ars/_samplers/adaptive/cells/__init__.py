"""An envelope and a squeeze for a density of any shape: two lines on each of many cells.

cell          what is known of one cell
cover         which cells to cut and when to stop, for both methods
limits        what lies beyond the floats
refusals      the errors
proved_lines  the lines of ``method="interval"``, by interval arithmetic on a formula
proved        its cover
piecewise/    the lines and the cover of ``method="piecewise"``, from any function's values
"""

from ars._samplers.adaptive.cells.cover import Cover
from ars._samplers.adaptive.cells.piecewise.checked import CheckedCover
from ars._samplers.adaptive.cells.proved import ProvedCover

__all__ = ["CheckedCover", "Cover", "ProvedCover"]
