"""The public `Fit`."""

from __future__ import annotations

import pickle
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ars._base.arguments import Floats, real_array
from ars._base.pickling import PickleSafe
from ars._mcmc.diagnostics import Mixing, measure_mixing
from ars._mcmc.regression import export
from ars._mcmc.regression.factor import Factor, matching_columns
from ars._mcmc.regression.summary import log_poor_mixing, summarize
from ars._mcmc.regression.variables import Variable

_BATCH = 2**20  # predictions made at a time, so that no second array is as large as the result


class Fit(Mapping[str, Floats]):
    """The draws from `Regression.fit`, by name. Print it for a summary.

    Each array begins with the axes (chains, draws), and then has these:

    ======================  ==============================================================
    Key                     Further axes
    ======================  ==============================================================
    ``"coefficients"``      (d,)
    An `Unknown`'s name     none
    ``"herd"``              (levels,), or (levels, k) if ``by`` has k columns
    ``"herd_scale"``        none, or (k,)
    ``"herd_correlation"``  (k, k)
    ======================  ==============================================================

    Attributes
    ----------
    names : list or None
        The columns of the design, if it has names.
    levels : dict
        For each key of ``effects``, its levels in the order of the draws.
    """

    def __init__(
        self,
        variables: Sequence[Variable],
        *,
        design: Any,
        names: list[Any] | None,
        offset: Floats,
        factors: Mapping[str, Factor],
        log_likelihood: Callable[[Fit], Floats] | None = None,
        observed: tuple[str, Floats] | None = None,
        default_priors: Sequence[str] = (),
    ) -> None:
        self._variables = {variable.name: variable for variable in variables}
        self._design, self._names = design, names
        self._offset = offset
        self._factors = dict(factors)
        self._log_likelihood = log_likelihood
        self._observed = observed
        self._default_priors = tuple(default_priors)

    @property
    def names(self) -> list[Any] | None:
        return None if self._names is None else list(self._names)

    @property
    def levels(self) -> dict[str, NDArray[Any]]:
        return {key: factor.levels.copy() for key, factor in self._factors.items()}

    def __getitem__(self, key: str) -> Floats:
        if key not in self._variables:
            message = f"{key!r} is not among the keys {', '.join(map(repr, self))}"
            if self._names is not None and key in self._names:
                message += f"; it is fit['coefficients'][..., {self._names.index(key)}]"
            raise KeyError(message)
        return self._variables[key].draws

    def __iter__(self) -> Iterator[str]:
        return iter(self._variables)

    def __len__(self) -> int:
        return len(self._variables)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Mapping):
            return NotImplemented
        return set(self) == set(other) and all(np.array_equal(self[k], other[k]) for k in self)

    def __repr__(self) -> str:
        variables = list(self._variables.values())
        return summarize(variables, self._mixing, self._factors, self._default_priors)

    def __getstate__(self) -> PickleSafe:
        """Keep the draws even if the user's likelihood, such as a lambda, cannot be pickled."""
        try:
            pickle.dumps(self._log_likelihood)
        except (pickle.PicklingError, AttributeError, TypeError):
            return PickleSafe(vars(self) | {"_log_likelihood": None})
        return PickleSafe(dict(vars(self)))

    def __setstate__(self, state: PickleSafe) -> None:
        vars(self).update(state.value)

    def predict(
        self,
        design: Any = None,
        *,
        effects: Mapping[str, Any] | None = None,
        offset: ArrayLike | None = None,
    ) -> Floats:
        """Return draws of the linear predictor, as an array (chains, draws, rows).

        With no arguments it is that of the fitted data, with all the effects and the offset.

        Parameters
        ----------
        design : array_like, data frame or SciPy sparse matrix, optional
            New rows. Columns are matched by name if both designs have names, and else by position.
        effects : mapping, optional
            For a key of the model's effects: the rows' labels or one label for all, the pair
            ``(labels, by)`` if it has slopes, or a matrix if it was one. A new level, or a key
            that is left out, counts as zero. So ``effects={}`` leaves out all.
        offset : float or array_like, optional
            By default zero for new rows, and the model's for the fitted ones.
        """
        if design is None:
            matrix, shift, factors = self._design, self._offset, self._factors
        else:
            matrix = matching_columns(design, self._names, self._design.shape[1], "design")
            shift, factors = np.zeros(matrix.shape[0]), {}
        n_rows = matrix.shape[0]
        if effects is not None:
            factors = self._new_factors(effects, n_rows)
        if offset is not None:
            shift = _as_offset(offset, n_rows)

        chains, draws, _ = self["coefficients"].shape
        total = chains * draws
        matrices = {"coefficients": matrix} | {key: each.design() for key, each in factors.items()}
        predictor = np.empty((total, n_rows))
        predictor[:] = shift
        step = max(1, _BATCH // max(1, n_rows))
        for key, columns in matrices.items():
            values = self[key].reshape(total, columns.shape[1])
            for first in range(0, total, step):
                batch = slice(first, first + step)
                predictor[batch] += (columns @ values[batch].T).T
        return predictor.reshape(chains, draws, n_rows)

    def to_arviz(self, log_likelihood: bool = False) -> Any:
        """Return the draws for ArviZ, with the names and levels as coordinates.

        Parameters
        ----------
        log_likelihood : bool, optional
            Add each observation's log-likelihood at each draw, which ``arviz.loo`` needs.

        Returns
        -------
        arviz.InferenceData, or xarray.DataTree from ArviZ 1.0 on
            The dimensions are ``coefficient``, ``herd_level``, ``herd_column`` and
            ``herd_other_column``, for effects with the key ``"herd"``, and ``observation``.
        """
        export.import_arviz()  # before any long computation
        pointwise = None
        if log_likelihood:
            if self._log_likelihood is None:
                raise ValueError(
                    "This fit was pickled without its loglik, which could not be pickled. Call"
                    " to_arviz before saving, or define loglik at the top level of a module."
                )
            pointwise = self._log_likelihood(self)
        observed = None
        if self._observed is not None:
            name, response = self._observed
            observed = export.per_observation(name, response.copy())
        return export.to_arviz(list(self._variables.values()), observed, pointwise)

    @cached_property
    def _mixing(self) -> dict[str, Mixing]:
        return {name: measure_mixing(each.path()) for name, each in self._variables.items()}

    def _new_factors(self, effects: Any, n_rows: int) -> dict[str, Factor]:
        if not isinstance(effects, Mapping):
            raise TypeError(
                "effects must map keys to labels, as in effects={'herd': labels}, not"
                f" {effects!r:.60}"
            )
        for key in effects:
            if key not in self._factors:
                known = ", ".join(map(repr, self._factors)) or "none"
                raise ValueError(f"The model has no effects named {key!r}; it has {known}")
        return {
            key: self._factors[key].for_new_rows(given, n_rows, f"effects[{key!r}]")
            for key, given in effects.items()
        }


def warn_of_poor_mixing(fit: Fit) -> None:
    """Log a warning that names the parameters with a poor ESS or R-hat, if there are any."""
    log_poor_mixing(list(fit._variables.values()), fit._mixing)


def _as_offset(offset: Any, n_rows: int) -> Floats:
    numbers = real_array(offset, bools=True)
    if numbers is None:
        raise TypeError(f"offset must hold real numbers, not {offset!r:.60}")
    if numbers.shape not in ((), (n_rows,)):
        raise ValueError(
            f"offset must have an entry for each of the {n_rows} rows, but its shape is"
            f" {numbers.shape}"
        )
    if not np.isfinite(numbers).all():
        raise ValueError(f"offset must be finite, but entry {np.isfinite(numbers).argmin()} is not")
    return numbers
