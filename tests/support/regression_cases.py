"""Small data sets for the tests of `ars.Regression`."""

import numpy as np
from numpy.random import default_rng
from scipy import special

LOGISTIC, NORMAL = "y*x - softplus(x)", "-(y - x)^2/2"


_rng = default_rng(0)
DOSE = _rng.uniform(1, 4, 30)
DESIGN = np.column_stack([np.ones(30), DOSE])
EXPOSURE = _rng.uniform(1, 3, 30)
EVENT = (_rng.random(30) < special.expit(DOSE - 2.5)) * 1.0
COUNT = _rng.poisson(EXPOSURE * np.exp(DOSE / 2 - 1))
LEVEL = DOSE / 4 + _rng.laplace(size=30)
LIFE = np.exp(DOSE / 3) * _rng.weibull(1.5, 30)
SEEN, TIME = LIFE < 3, np.minimum(LIFE, 3)
