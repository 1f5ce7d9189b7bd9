import numpy as np
from scipy import stats

import ars

ars.sample("-πx²", 1000)
ars.sample("2*np.log(x) - x", 1000, domain=(0, None))
ars.sample(ars.from_pdf("x^999 exp(-x)"), 1000, domain=(0, None))
ars.sample(stats.gamma(3), 1000, domain=(200, None))

gamma = ars.Formula("(a - 1)*log(x) - b*x", params=("a", "b"))
assert gamma(1.0, 3, 2) == -2 and gamma.derivative(0.5, 3, 2) == 2
gamma(np.linspace(0.1, 5, 50), 3, 2)  # arrays broadcast
ars.draw(gamma, 1.0, domain=(0, None), args=(3, 2))
ars.draw("-(x - m)^2/2", args=(5,))

slope = ars.Formula("sum(y*(o + z*x) - softplus(o + z*x)) - x^2/2", params=("y", "z", "o"))
y, z = np.array([0, 0, 1, 1]), np.array([-1.0, 0.5, 0.2, 2.0])
ars.sample(slope, 1000, args=(y, z, 0.0))
slope(np.linspace(-3, 3, 50), y, z, 0.0)  # 50 values

responses = np.array([y, 1 - y, y])  # three groups that share z, each with its own offset
ars.draw_batch(slope, np.zeros(3), args=(responses, z[None, :], [-1.0, 0.0, 1.0]))

import sympy

r, s = sympy.symbols("r s", positive=True)
rayleigh = ars.Formula(sympy.log(r) - r**2 / (2 * s**2), var=r, params=(s,))

assert gamma.is_log_concave((0, None), (3, 2)) is True  # proved
assert gamma.is_log_concave((0, None), (0.5, 2)) is False  # a witness was found
assert gamma.is_log_concave(None, (3, 2)) is None  # undecided, or undefined somewhere

shapes = np.linspace(1, 30, 100)
ars.draw_batch(stats.gamma, shapes, args=(shapes,))
