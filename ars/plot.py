"""Pictures of either sampler. Needs the extra ``plot``.

Each function draws on ``ax``, or on a new figure, and returns the Axes. None of them changes the
sampler's stream, hull or counts.
"""

try:
    import matplotlib as _matplotlib  # noqa: F401
except ImportError as error:
    raise ImportError(
        f"ars.plot needs Matplotlib ({error}), which the extra ars-sampler[plot] brings. Run"
        " pip install '.[plot]' in a clone, or pip install matplotlib.",
        name=error.name,
    ) from error

from ars._plot.draws import efficiency, samples
from ars._plot.envelope import accept_reject, envelope

__all__ = ["accept_reject", "efficiency", "envelope", "samples"]
