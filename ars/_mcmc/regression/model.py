"""The public `Regression`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ars._base.arguments import Domain, Floats, Seed, as_count, as_generator
from ars._base.errors import ARSError
from ars._base.pickling import PickleSafe
from ars._mcmc.directions import as_directions
from ars._mcmc.domain import as_bounds
from ars._mcmc.regression import stepper
from ars._mcmc.regression.assemble import assemble
from ars._mcmc.regression.chains import Chains, starts_of
from ars._mcmc.regression.completeness import check_complete
from ars._mcmc.regression.effects import Effects
from ars._mcmc.regression.families import family_named
from ars._mcmc.regression.fit import Fit
from ars._mcmc.regression.mixture import with_whole_vector_steps
from ars._mcmc.regression.naming import as_fit
from ars._mcmc.regression.start import checked_start
from ars._mcmc.regression.unknown import Unknown
from ars._mcmc.regression.walk import Walker
from ars._mcmc.regression.warm_up import Plan, warm_up
from ars._mcmc.runner import run
from ars._targets.design import as_design

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from scipy.optimize import Bounds


class Regression:
    """A sampler for a regression, plain or multilevel.

    The log-density is ``sum(loglik(eta, *args)) + sum(prior(beta, *prior_args))``, where
    ``eta = design @ beta + offset``, plus any effects. A sweep makes an exact draw along each of
    some lines. The model copies its data, and finds its start and its lines when it is first used.

    Parameters
    ----------
    loglik : str, Formula or callable
        The name of a family: "normal", "student-t", "bernoulli", "binomial", "probit", "poisson",
        "negative-binomial", "gamma" or "weibull". Or the log-likelihood of one observation, concave
        in its predictor ``x``. A function takes an array and returns one of the same shape. A
        formula is much the faster.
    design : array_like, data frame or SciPy sparse matrix of shape (n, d)
        No intercept is added. The columns need be neither centred nor scaled.
    args : tuple, optional
        Further arguments of ``loglik``: each a scalar, an `Unknown`, or with an entry for each
        observation. A family's parameters that are left out become unknowns.
    prior : str, Formula, callable or SciPy distribution, or a list or mapping of them, optional
        The log-prior of one coefficient ``x``, concave in it. A list has one for each coefficient,
        and a mapping for some names of columns. None, the default, is flat.
    prior_args : tuple, optional
        Further arguments of ``prior``: each a scalar, an `Unknown`, or with an entry for each
        coefficient. In a list or mapping, they go to each prior that has parameters.
    offset : float or array_like of shape (n,), optional
    domain : (lower, upper), a sequence of d such pairs, or scipy.optimize.Bounds, optional
        Bounds on the coefficients, as in `gibbs`.
    directions : "auto", "learn", "axes" or array_like of shape (d, k), optional
        The lines for the coefficients: a basis that whitens the posterior's curvature ("learn"),
        the axes, whichever of these promises more for its cost ("auto"), or the columns of a
        matrix. With "auto", `sample` and `fit` also take Metropolis steps that move all the
        coefficients, where those pay. This bears on the speed, never on the distribution.
    effects : mapping from names to Effects, optional
        Random effects, crossed or nested.
    method : "log-concave" or "slice", optional
        With "slice", the terms need not be concave. Lines that touch one that is not proved to be
        get slice steps in place of exact draws.

    Attributes
    ----------
    names : list or None
        The columns of ``design``, if it has names.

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
        effects: Mapping[str, Effects] | None = None,
        method: str = "log-concave",
    ) -> None:
        matrix, self.names = as_design(design)
        size = matrix.shape[1]
        self._family = family_named(loglik)
        self._posterior = assemble(
            loglik,
            self._family,
            matrix,
            self.names,
            args=args,
            prior=prior,
            prior_args=prior_args,
            offset=offset,
            domain=as_bounds(domain, size),
            effects=effects,
            method=method,
        )
        self._directions = as_directions(directions, size, ("auto", "learn", "axes"))
        check_complete(self._posterior)
        # Each of these is made when it is first needed.
        self._plan: Plan | None = None
        self._chains: Chains | None = None
        self._for_own_args: Walker | None = None
        self._for_new_args: Walker | None = None

    def __getstate__(self) -> PickleSafe:
        return PickleSafe(dict(vars(self)))

    def __setstate__(self, state: PickleSafe) -> None:
        vars(self).update(state.value)

    def __repr__(self) -> str:
        count, size = self._posterior.design.shape
        keys = ", ".join(repr(grouping.key) for grouping in self._posterior.groupings)
        effects = f", with effects of {keys}" if keys else ""
        return f"<Regression of {count:,} observations on {size:,} coefficients{effects}>"

    def fit(
        self,
        draws: int = 1000,
        *,
        burn: int = 200,
        chains: int = 4,
        rng: Seed = None,
        executor: Executor | None = None,
        progress: bool = False,
    ) -> Fit:
        """Run chains, and return the draws of all that is unknown, by name.

        The arguments and exceptions are those of `sample`. With no ``executor``, compiled chains
        run on threads, which changes no draw. A poor ESS or R-hat is logged with its name. A row
        of an exception's ``draws`` holds the coefficients, then the effects, then the parameters.

        Examples
        --------
        >>> import numpy as np, ars
        >>> school = np.repeat(["a", "b", "c", "d"], 3)
        >>> score = np.array([5.1, 4.7, 5.5, 7.2, 6.8, 7.7, 3.9, 4.4, 4.1, 6.0, 5.6, 6.3])
        >>> effects = {"school": ars.Effects(school)}
        >>> fit = ars.Regression("normal", np.ones((12, 1)), args=(score,), effects=effects).fit()
        >>> list(fit), fit["school"].shape
        (['coefficients', 'sigma', 'school', 'school_scale'], (4, 1000, 4))
        """
        draws, width = as_count("draws", draws, 1), len(self._posterior.origin)
        finish = partial(as_fit, self._posterior, self._family)
        result: Fit = self._run(draws, burn, chains, rng, executor, progress, width, finish)
        return result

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

        That holds the coefficients alone; `fit` returns the rest too. The arguments are those of
        `gibbs`, and so are the ``draws`` of an exception and the warning about poor mixing.

        Raises
        ------
        ImproperDensityError
            If the posterior has no finite integral, as with separated data or collinear columns
            under a flat prior.
        ARSError
            If a conditional proves not to be log-concave and computable.
        """
        draws, width = as_count("draws", draws), self._posterior.n_coefficients
        path: Floats = self._run(draws, burn, chains, rng, executor, progress, width, None)
        return path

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
        suit the constructor's arguments, and more are added for a call whose prior is far stiffer
        or weaker. The model must have no unknowns and no effects.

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
        has_own_args = args is None and prior_args is None and offset is None
        walker = self._for_own_args if has_own_args else self._for_new_args
        if walker is None:
            walker = self._prepare_sweep(beta, args, prior_args, offset)
        if self._family is not None and args is not None:
            args = self._family_args(args)
        return stepper.step(walker, beta, args, prior_args, offset, rng)

    def _run(
        self,
        draws: int,
        burn: int,
        chains: int,
        rng: Seed,
        executor: Executor | None,
        progress: bool,
        width: int,
        finish: Any,
    ) -> Any:
        burn, chains, rng = as_count("burn", burn), as_count("chains", chains, 1), as_generator(rng)
        try:
            plan = self._planned()
            if self._chains is None:
                is_auto = isinstance(self._directions, str) and self._directions == "auto"
                walker = with_whole_vector_steps(plan) if is_auto else plan.walker
                self._chains = Chains(walker, plan.is_learnt)
        except BaseException as error:
            vars(error)["draws"] = list(np.empty((chains, 0, width)))
            raise
        model, starts = self._chains, starts_of(self._posterior, plan.path, chains, burn)
        threads = finish is not None and model.releases_gil
        options = {"width": width, "threads": threads, "finish": finish}
        return run(model, starts, draws, burn, rng, executor, progress, **options)

    def _planned(self, hint: Floats | None = None) -> Plan:
        if self._plan is None:
            self._plan = warm_up(self._posterior, self._directions, hint)
        return self._plan

    def _prepare_sweep(self, beta: Any, args: Any, prior_args: Any, offset: Any) -> Walker:
        """Check the first call with the model's own arguments, or the first with new ones."""
        posterior = self._posterior
        if posterior.groupings or posterior.parameters:
            raise ValueError(
                "sweep moves the coefficients alone, but this model has unknowns or effects. Call"
                " fit, or make a model with a number for each unknown and pass new ones to sweep."
            )
        beta = stepper.checked_beta(posterior, beta)
        if args is None and prior_args is None and offset is None:
            self._for_own_args = stepper.planned_walker(self._planned(beta), self._directions)
            return self._for_own_args
        if prior_args is not None:
            stepper.check_prior_args(posterior, prior_args)
        if self._family is not None and args is not None:
            args = self._family_args(args)
        start = checked_start(stepper.rebound(posterior, args, prior_args, offset), beta)
        try:
            walker = stepper.planned_walker(self._planned(beta), self._directions)
        except ARSError:
            walker = stepper.unplanned_walker(posterior, self._directions, start)
        self._for_new_args = stepper.without_proofs(walker)
        return self._for_new_args

    def _family_args(self, args: Any) -> tuple[Any, ...]:
        assert self._family is not None
        bound = self._family.bind(args, len(self._posterior.offset))
        if any(isinstance(each, Unknown) for each in bound):
            raise ValueError(f"sweep needs a value for each of args={self._family.params}")
        return bound
