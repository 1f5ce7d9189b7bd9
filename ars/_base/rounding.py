"""How much rounding error the hull maths allows in the values of ``logpdf``.

One allowance does two jobs: secants are widened by it, so that they stay true bounds, and only
a larger departure from concavity is an error. It is the sum of four terms.
"""

# A log-density is often a small difference of large terms (a normalised gamma with a shape of
# 1e8), so its size does not show its error. On the log scale this constant is a relative error
# of the density, and one that fewer than 1e12 draws cannot reveal.
CANCELLATION = 2.0**-20

# Relative error of a value or a derivative: 32 units in the last place.
RELATIVE = 2.0**-47

# Relative error of x inside the user's arithmetic, as in x / sd - mean / sd.
ARGUMENT = 2.0**-50

# Far below its top, a density is often computed with a small absolute error and so a large
# relative one: log(1 - p) as p nears 1, or log(exp(t)) among the subnormal numbers. From DEEP
# below the top on, the allowance is exp(depth - NOISE_DEPTH), up to DEPTH_SHARE of the depth.
DEEP = 16.0
NOISE_DEPTH = 32.0
DEPTH_SHARE = 1 / 16

# Beyond this size, doubles resolve a log-density no better than 1% of the density.
COARSE = 2.0**45

# Values beyond this size count as infinite; differences of larger ones could overflow.
HUGE = 1e300

# A share of the mass that fewer than 1e12 draws cannot reveal. It is above 2**-53, the mass of a
# logistic law beyond where log(1 - p) can be computed.
NEGLIGIBLE = 2.0**-40

# A change of variable may leave out this share of the mass where floats cannot hold it. Beside an
# end other than zero, a share up to PILE rounds to the last float, and so is right to an ulp.
OUT_OF_REACH = 2.0**-20
PILE = 2.0**-9

GOLDEN = 0.6180339887498949  # its multiples, modulo 1, fill (0, 1) evenly and never repeat
