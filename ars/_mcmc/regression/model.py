"""The public `Regression`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ars._base.arguments import Domain, Floats, Seed, as_count, as_generator
from ars._base.errors import ARSError
from ars._base.pickling import PickleSafe
from ars._faults.fault import Fault
from ars._mcmc.directions import as_directions
from ars._mcmc.domain import as_bounds, move_inside
from ars._mcmc.regression.basis import as_columns, make_lines
from ars._mcmc.regression.columns import Lines
from ars._mcmc.regression.posterior import Posterior, as_design, as_vector, label
from ars._mcmc.regression.sweep import Sweeper, plain_machine
from ars._mcmc.regression.terms import Terms
from ars._mcmc.regression.walk import refusal, walk
from ars._mcmc.regression.warm_up import Plan, checked_start, warm_up
from ars._mcmc.runner import Chain, run

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from scipy.optimize import Bounds


class Regression:
    """A Gibbs sampler for the coefficients of any log-concave regression.

    The log-density is ``sum(loglik(eta, *args)) + sum(prior(beta, *prior_args))``, where
    ``eta = design @ beta + offset``. A sweep makes one exact draw along each of some lines.
    The model copies its data, and finds its start and its lines when it is first used.

    Parameters
    ----------
    loglik : str, Formula or callable
        The log-likelihood of one observation, concave in its predictor ``x``. A function takes
        an array and returns one of the same shape. A formula is much the faster.
    design : array_like, data frame or SciPy sparse matrix of shape (n, d)
        No intercept is added. The columns need be neither centred nor scaled.
    args : tuple, optional
        Further arguments of ``loglik``: each a scalar, or with an entry for each observation.
    prior : str, Formula, callable or SciPy distribution, optional
        The log-prior of one coefficient ``x``, concave in it. By default it is flat.
    prior_args : tuple, optional
        Further arguments of ``prior``: each a scalar, or with an entry for each coefficient.
    offset : float or array_like of shape (n,), optional
    domain : (lower, upper), a sequence of d such pairs, or scipy.optimize.Bounds, optional
        Bounds on the coefficients, as in `gibbs`.
    directions : "auto", "learn", "axes" or array_like of shape (d, k), optional
        The lines: a basis that whitens the posterior's curvature ("learn"), the axes, whichever
        of these promises more for its cost ("auto"), or the columns of a matrix. They bear on the
        speed of mixing, never on the distribution.

    Attributes
    ----------
    names : list or None
        The columns of ``design``, if it is a data frame.

    Examples
    --------
    >>> import numpy as np, ars
    >>> dose = np.arange(6.0)
    >>> counts = np.array([2, 3, 6, 7, 12, 21])
    >>> design = np.column_stack([np.ones(6), dose])
    >>> poisson = ars.Regression("y*x - exp(x)", design, args=(counts,), prior="-x^2/200")
    >>> path = poisson.sample(2000, chains=2, rng=1)
    >>> path.shape, float(path[..., 1].mean().round(1))
    ((2, 2000, 2), 0.5)
    """

    def __init__(
        self,
        loglik: Any,
        design: Any,
        *,
        args: tuple[Any, ...] = (),
        prior: Any = None,
        prior_args: tuple[Any, ...] = (),
        offset: ArrayLike | None = None,
        domain: Domain | Sequence[Domain] | Bounds = None,
        directions: str | ArrayLike = "auto",
    ) -> None:
        matrix, self.names = as_design(design)
        count, size = matrix.shape
        if prior is None:
            _refuse_prior_args(prior_args)
        self._posterior = Posterior(
            matrix,
            _as_offset(0.0 if offset is None else offset, count),
            Terms("loglik", loglik, args, count),
            None if prior is None else Terms("prior", prior, prior_args, size),
            as_bounds(domain, size),
            self.names,
        )
        self._directions = as_directions(directions, size, ("auto", "learn", "axes"))
        self._plan: Plan | None = None
        self._spare: Lines | None = None
        self._idle: list[tuple[Lines, Sweeper, Any, Any]] = []

    def __getstate__(self) -> PickleSafe:
        return PickleSafe(vars(self) | {"_idle": []})

    def __setstate__(self, state: PickleSafe) -> None:
        vars(self).update(state.value)

    def __repr__(self) -> str:
        count, size = self._posterior.design.shape
        return f"<Regression of {count:,} observations on {size:,} coefficients>"

    def sample(
        self,
        draws: int,
        *,
        burn: int = 100,
        chains: int = 1,
        rng: Seed = None,
        executor: Executor | None = None,
        progress: bool = False,
    ) -> Floats:
        """Run chains from the bulk of the posterior; return an array ``(chains, draws, d)``.

        The arguments are those of `gibbs`, and so are the ``draws`` of an exception and the
        warning about a run that has not mixed.

        Raises
        ------
        ImproperDensityError
            If the posterior has no finite integral, as with separated data or collinear columns
            under a flat prior.
        ARSError
            If a conditional proves not to be log-concave and computable.
        """
        draws, burn = as_count("draws", draws), as_count("burn", burn)
        chains, rng = as_count("chains", chains, 1), as_generator(rng)
        try:
            plan = self._planned()
        except BaseException as error:
            vars(error)["draws"] = list(np.empty((chains, 0, self._posterior.design.shape[1])))
            raise
        starts = plan.starts[np.arange(chains) % len(plan.starts)]
        model = _Chains(self._posterior, plan.lines, plan.is_learnt)
        return run(model, starts, draws, burn, rng, executor, progress)

    def sweep(
        self,
        beta: ArrayLike,
        *,
        args: tuple[Any, ...] | None = None,
        prior_args: tuple[Any, ...] | None = None,
        offset: ArrayLike | None = None,
        rng: Seed = None,
    ) -> Floats:
        """Return new coefficients after one sweep from ``beta``, as a step of your own sampler.

        The step leaves the posterior invariant, and remembers nothing of earlier calls. Its lines
        suit the constructor's arguments, so give those typical values.

        Parameters
        ----------
        beta : array_like of shape (d,)
        args, prior_args, offset : optional
            Replace the constructor's for this call.
        rng : numpy.random.Generator or seed, optional
            In a loop, pass one Generator. The same integer seed gives the same variates every time.
        """
        if type(rng) is not np.random.Generator:
            rng = as_generator(rng)
        if self._idle and offset is None:
            new = self._sweep_again(beta, args, prior_args, rng)
            if new is not None:
                return new
        posterior = own = self._posterior
        design, shift, loglik, prior, bounds, names = own
        if not (args is None and prior_args is None and offset is None):
            if prior is None:
                _refuse_prior_args(prior_args)
            posterior = Posterior(
                design,
                shift if offset is None else _as_offset(offset, len(shift)),
                loglik if args is None else loglik.rebound(args),
                prior if prior is None or prior_args is None else prior.rebound(prior_args),
                bounds,
                names,
            )
        new = move_inside("beta", as_vector("beta", beta, design.shape[1], "coefficients"), bounds)
        lines = self._planned(new).lines if posterior is own else self._lines_for(posterior, new)
        sweeper = walk(posterior, lines, new, new, rng)
        if sweeper.loglik is not None and offset is None and not self._idle:
            self._idle.append((lines, sweeper, loglik.machine(), prior and prior.machine()))
        return new

    def _sweep_again(self, beta: Any, args: Any, prior_args: Any, rng: Any) -> Floats | None:
        """Sweep formulas in the scratch space of an earlier call, if the arguments are plain.

        Setting that space up takes as long as a small sweep. None of its contents are read again.
        """
        try:
            lines, sweeper, loglik, prior = kit = self._idle.pop()  # so no other thread has it
        except IndexError:
            return None
        own = self._posterior
        try:
            if args is None and prior_args is None:
                if self._plan is None:
                    return None
            elif (
                self._spare is None
                or (args is not None and (loglik := plain_machine(own.loglik, args)) is None)
                or (
                    prior_args is not None
                    and not (prior := prior and plain_machine(own.prior, prior_args))
                )
            ):
                return None
            return sweeper.step(beta, loglik, prior, rng)
        except Fault as fault:
            raise refusal(fault, own, lines, sweeper) from fault.cause
        finally:
            self._idle.append(kit)

    def _planned(self, hint: Floats | None = None) -> Plan:
        if self._plan is None:
            self._plan = warm_up(self._posterior, self._directions, hint)
        return self._plan

    def _lines_for(self, posterior: Posterior, hint: Floats) -> Lines:
        """Return the lines for new arguments. The constructor's may have been mere stand-ins."""
        if self._spare is None:
            checked_start(posterior, hint)
            try:
                self._spare = self._planned(hint).lines
            except ARSError:
                basis = None if isinstance(self._directions, str) else self._directions
                guesses = [np.ones(count) for count in posterior.design.shape]
                self._spare = make_lines(posterior, as_columns(posterior.design), basis, guesses)
        return self._spare


def _as_offset(offset: Any, count: int) -> Floats:
    return as_vector(
        "offset", offset if np.ndim(offset) else [offset] * count, count, "observations"
    )


def _refuse_prior_args(prior_args: Any) -> None:
    if not (prior_args is None or (isinstance(prior_args, tuple | list) and not prior_args)):
        raise ValueError("prior_args must be left out, since there is no prior to take them")


class _Chains:
    """A regression, as a model for the runner."""

    def __init__(self, posterior: Posterior, lines: Lines, is_learnt: bool) -> None:
        self.posterior, self.lines, self.is_learnt = posterior, lines, is_learnt

    def height(self, x: Floats) -> float:
        return self.posterior.height(x)

    def fill(self, chain: Chain, path: Floats) -> None:
        walk(self.posterior, self.lines, chain.x, path, chain.rng, chain=chain)

    def inputs(self) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for terms in filter(None, (self.posterior.loglik, self.posterior.prior)):
            found |= {terms.name: terms.given, terms.args_name: terms.args}
        return found

    def advice(self, index: int) -> tuple[str, str]:
        remedy = "Coefficients may be correlated: pass directions='learn', or raise draws."
        if self.is_learnt:
            remedy = "Raise draws, or choose a firmer prior."
        return label(self.posterior.names, index), remedy
