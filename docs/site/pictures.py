"""Run an example and save its picture: ``python pictures.py EXAMPLE PICTURE``.

The picture is the example's own figure. Most examples only print, so as to need no Matplotlib, and
for them it shows the chain that they leave in a global, or else their samplers' draws.
"""

import runpy
import sys
import warnings
from pathlib import Path

import numpy as np
from matplotlib import pyplot as plt

import ars
import ars.plot

PANELS = 2
ENOUGH = 500  # draws for a picture


def record(kind, samples):
    """Make the samplers of a class keep their first large sample in ``samples``."""
    sample = kind.sample

    def recorded(self, *args, **keywords):
        draws = sample(self, *args, **keywords)
        if np.shape(draws)[:1] > (ENOUGH,) and np.shape(draws)[1:] in ((), (2,)):
            samples.setdefault(self, draws)
        return draws

    kind.sample = recorded


def show_samples(samples):
    size = (7, 4) if len(samples) == 1 else (3.4 * len(samples), 3.4)
    _, axes = plt.subplots(1, len(samples), figsize=size, layout="constrained", squeeze=False)
    for ax, (sampler, draws) in zip(axes[0], samples, strict=True):
        ars.plot.samples(sampler, draws, ax)


def show_chain(chain, names):
    """Trace and histogram of the first and last parameters."""
    chain = chain.reshape(-1, chain.shape[-1])
    names = (
        names if len(names) == chain.shape[1] else [f"parameter {j}" for j in range(chain.shape[1])]
    )
    _, axes = plt.subplots(
        2, 2, figsize=(7, 4), sharex="col", sharey="row", width_ratios=[3, 1], layout="constrained"
    )
    for (trace, side), j in zip(axes, (0, -1), strict=True):
        trace.plot(chain[:2000, j], linewidth=0.5)
        trace.set_ylabel(list(names)[j])
        side.hist(chain[:, j], 50, orientation="horizontal")
        side.set_xticks([])
    trace.set_xlabel("sweep")


def main(example, picture):
    samples = {}
    record(ars.AdaptiveRejectionSampler, samples)
    record(ars.RejectionSampler, samples)
    warnings.filterwarnings("ignore", "FigureCanvasAgg is non-interactive")
    sys.argv = [example]
    if "--save" in Path(example).read_text(encoding="utf-8"):
        sys.argv += ["--save", picture]
    found = runpy.run_path(example, run_name="__main__")
    chains = [found[name] for name in ("kept", "pooled", "draws") if np.ndim(found.get(name)) > 1]
    if not (plt.get_fignums() or Path(picture).exists()):
        if "fit" in found:
            show_chain(found["fit"]["coefficients"], found["fit"].names or ())
        elif chains:
            show_chain(np.asarray(chains[0]), found.get("NAMES", ()))
        elif samples:
            third = len(samples) // 3  # the first are often the plainest
            show_samples(list(samples.items())[third :: third + 1][:PANELS])
    if plt.get_fignums():
        plt.savefig(picture, dpi=110)


if __name__ == "__main__":
    main(*sys.argv[1:])
