"""Every plot, for an adaptive sampler and for rejection in one and two dimensions.

Run it to see the figure, or save it: ``python examples/plots.py --save gallery.png``.
"""

import argparse
import math

import numpy as np
from matplotlib import pyplot as plt

import ars
import ars.plot


def adaptive(axes):
    gamma = ars.AdaptiveRejectionSampler(
        lambda x: 2 * math.log(x) - x,
        [0.7, 2.5, 6],
        dlogpdf=lambda x: 2 / x - 1,
        domain=(0, None),
        check=False,  # The check would add points, and three show the hulls best.
        rng=1,
    )
    ars.plot.envelope(gamma, axes[0]).set_title("Gamma(3), from three points")
    ars.plot.accept_reject(gamma, 600, axes[1]).set_title("Candidates under that envelope")
    gamma.sample(100)
    ars.plot.envelope(gamma, axes[2], scale="density").set_title("After 100 draws")
    ars.plot.efficiency(gamma, axes[3]).set_title("The hull learns")


def two_bumps(x):
    return np.logaddexp(np.log(0.3) - 0.2 * x**2, np.log(0.7) - 0.2 * (x - 10) ** 2)


def ring(points):
    x, y = points.T
    return x / 2 - 6 * (np.hypot(x, y) - 2) ** 2


def with_a_proposal(axes):
    line = ars.RejectionSampler(two_bumps, ars.Box(-10, 20), rng=1)
    ars.plot.accept_reject(line, 600, axes[0]).set_title("Two modes under a box")
    ars.plot.samples(line, line.sample(10_000), axes[1]).set_title("Their draws")
    plane = ars.RejectionSampler(ring, ars.Box([-4, -4], [4, 4]), rng=1)
    ars.plot.samples(plane, plane.sample(2000), axes[2]).set_title("A ring in the plane")
    ars.plot.efficiency(plane, axes[3]).set_title("A fixed envelope does not learn")


def gallery():
    figure, axes = plt.subplots(2, 4, figsize=(17, 8), layout="constrained")
    adaptive(axes[0])
    with_a_proposal(axes[1])
    return figure


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--save", metavar="FILE", help="where to save the figure")
    file = parser.parse_known_args()[0].save
    figure = gallery()
    if file:
        figure.savefig(file, dpi=100)
    elif figure.canvas.required_interactive_framework:
        plt.show()
    else:
        print("There is no display. To save the figure, pass --save FILE.")
    plt.close(figure)
