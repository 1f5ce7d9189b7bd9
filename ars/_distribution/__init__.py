"""A SciPy distribution from a log-density.

frozen         the classes that SciPy sees
normalised     the target behind them, with its sampler and its table

The table is built on first use:

survey         what the sampler has learnt of the target
ladder         the first panels, from the middle to each end
caps           the mass beyond the last panels, as a power law
panels         the integral over one panel, as a Chebyshev series
refine         dividing panels until all are accurate
breaks         finding the jumps and kinks at which to divide

It then answers every question but ``rvs``:

probabilities  tails, quantiles and moments
inverse        faster quantiles, by interpolation
expectation    ``expect``, as a sum or an integral
strips         the integral of a function that may jump
"""

from __future__ import annotations

from typing import Any

from numpy.typing import ArrayLike

from ars._base.arguments import Domain
from ars._distribution.normalised import NormalisedTarget
from ars._targets.results import Function


def distribution(
    logpdf: Any,
    initial_points: ArrayLike | None = None,
    *,
    dlogpdf: Function | str | None = None,
    domain: Domain = None,
    args: tuple[Any, ...] = (),
    method: str = "auto",
    integer: bool = False,
) -> Any:
    """Return a frozen SciPy distribution with the density ``exp(logpdf)``, normalised.

    Its ``rvs`` is the exact sampler. Probabilities, quantiles and moments come from a table that
    is built on first use, and are good to a relative 1e-8 in each tail down to 1e-100, as far as
    floats and the rounding of ``logpdf`` allow. It pickles if its functions do.

    Parameters
    ----------
    logpdf : callable, str, Formula or SciPy distribution
        ``logpdf(x, *args)`` is the log of the density, up to a constant, at one float.
    initial_points : float or sequence of float, optional
        Where else to look for mass, such as at a narrow mode far from the others.
    dlogpdf, domain, args, method
        As in `AdaptiveRejectionSampler`, but ``method`` is chosen for you by default, and arrays
        and lists in ``args`` are copied.
    integer : bool, optional
        Whether ``logpdf`` is a log mass function. The result is then discrete, with a ``pmf``.

    Returns
    -------
    frozen scipy.stats.rv_continuous or scipy.stats.rv_discrete

    Raises
    ------
    ARSError
        If the sampler refuses the target.

    Examples
    --------
    >>> import ars
    >>> law = ars.distribution(lambda x: -x * x / 2, domain=(0, None))
    >>> print(f"{law.mean():.6f} {law.sf(20):.6e} {law.ppf(0.95):.6f}")
    0.797885 5.507248e-89 1.959964
    >>> law.rvs((2, 3), random_state=1).shape
    (2, 3)
    """
    target = NormalisedTarget(
        logpdf,
        initial_points=initial_points,
        dlogpdf=dlogpdf,
        domain=domain,
        args=args,
        method=method,
        integer=integer,
    )
    from ars._distribution.frozen import freeze  # SciPy loads on first use

    return freeze(target)
