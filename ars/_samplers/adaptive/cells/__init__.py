"""An envelope and a squeeze for any formula, proved by interval arithmetic.

lines   two lines around the log-density on each cell
limits  what lies beyond the floats, and the errors
cover   which cells to cut, and when to stop
"""

from ars._samplers.adaptive.cells.cover import Cover, cover_of

__all__ = ["Cover", "cover_of"]
