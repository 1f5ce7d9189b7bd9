"""Bayesian logistic regression by ars.gibbs, from the joint log-density alone.

Is a breast mass malignant, given the mean radius and texture of its cell nuclei? The data are the
Breast Cancer Wisconsin (Diagnostic) set of W. H. Wolberg, W. N. Street and O. L. Mangasarian, from
the UCI Machine Learning Repository, in the copy that scikit-learn ships.

Needs scikit-learn. For convergence diagnostics, pass the result of `run` to ArviZ, as
docs/gibbs.md shows.
"""

import numpy as np
from scipy.special import expit
from sklearn.datasets import load_breast_cancer

import ars

NAMES = ["intercept", "mean radius", "mean texture"]
PRIOR_SD = 5.0


def load():
    """Return the design matrix, and 1 for each malignant mass."""
    data = load_breast_cancer()
    features = data.data[:, [list(data.feature_names).index(name) for name in NAMES[1:]]]
    # Centring weakens the correlation with the intercept, which is what slows a Gibbs chain.
    features = (features - features.mean(axis=0)) / features.std(axis=0)
    malignant = data.target_names[data.target] == "malignant"
    return np.column_stack([np.ones(len(features)), features]), malignant.astype(float)


def logpdf(beta, design, outcome):
    logit = design @ beta
    return outcome @ logit - np.logaddexp(0, logit).sum() - beta @ beta / (2 * PRIOR_SD**2)


def grad(beta, design, outcome):
    return (outcome - expit(design @ beta)) @ design - beta / PRIOR_SD**2


def run(draws, rng=None):
    """Return an array of shape (chains, draws, coefficients)."""
    start = np.zeros(len(NAMES))
    return ars.gibbs(logpdf, start, draws, burn=50, chains=2, grad=grad, args=load(), rng=rng)


if __name__ == "__main__":
    pooled = run(1000, rng=1).reshape(-1, len(NAMES))
    for name, values in zip(NAMES, pooled.T, strict=True):
        low, high = np.quantile(values, [0.025, 0.975])
        print(f"{name:12}  mean {values.mean():6.3f}  95% interval {low:6.3f} to {high:6.3f}")
