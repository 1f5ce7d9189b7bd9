"""Bayesian logistic regression by ars.Regression, on a data frame as it comes.

Is a breast mass malignant, given the mean radius and texture of its cell nuclei? The data are the
Breast Cancer Wisconsin (Diagnostic) set of W. H. Wolberg, W. N. Street and O. L. Mangasarian, from
the UCI Machine Learning Repository, in the copy that scikit-learn ships.

Needs scikit-learn and pandas. For convergence diagnostics, call `fit` in place of `sample`, as
docs/guide/regression.md shows.
"""

import numpy as np
from sklearn.datasets import load_breast_cancer

import ars

NAMES = ["intercept", "mean radius", "mean texture"]
PRIOR_SD = 10.0


def load():
    """Return the design, neither centred nor scaled, and whether each mass is malignant."""
    data = load_breast_cancer(as_frame=True)
    return data.data.assign(intercept=1)[NAMES], data.target_names[data.target] == "malignant"


def run(draws, rng=None):
    """Return an array of shape (chains, draws, coefficients)."""
    design, malignant = load()
    model = ars.Regression(
        "y*x - log(1 + exp(x))",
        design,
        args=(malignant,),
        prior="-(x/sd)^2/2",
        prior_args=(PRIOR_SD,),
    )
    return model.sample(draws, chains=2, rng=rng)


if __name__ == "__main__":
    pooled = run(2000, rng=1).reshape(-1, len(NAMES))
    for name, values in zip(NAMES, pooled.T, strict=True):
        low, high = np.quantile(values, [0.025, 0.975])
        print(f"{name:12}  mean {values.mean():7.3f}  95% interval {low:7.3f} to {high:7.3f}")
