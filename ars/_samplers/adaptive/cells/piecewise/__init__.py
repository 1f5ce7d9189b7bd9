"""The cover of ``method="piecewise"``, for any function. In the order of their use:

reader   the values at many points
grids    where to look for mass
scan     the first look, at all magnitudes
noise    what counts as zero
chords   the lines, from the values at the edges of the cells
peaks    which peaks to climb, and which are poles
checked  the cover: which cells to cut, and when to look again
ends     the checks where the values end: tails, walls and failures
audit    the check at fresh points, and what follows a value outside its lines
"""
