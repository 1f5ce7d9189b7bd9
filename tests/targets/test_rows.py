"""Arguments with an entry for each row."""

import numpy as np
import pytest
from scipy import sparse, stats

import ars
from ars._targets.rows import as_row_argument, as_row_numbers, cut
from tests.support.gof import assert_exact

pandas = pytest.importorskip("pandas")
polars = pytest.importorskip("polars")
pyarrow = pytest.importorskip("pyarrow")

LIBRARIES = pytest.mark.parametrize("make", [pandas.DataFrame, polars.DataFrame, pyarrow.table])


@LIBRARIES
def test_a_batch_takes_the_frames_and_series_of_any_library(make):
    means = np.linspace(-50, 50, 3000)
    frame = make({"label": ["a"] * 3000, "y": means})
    for logpdf, arg in [
        (lambda x, d: -((x - np.asarray(d["y"])) ** 2) / 2, frame),
        (lambda x, y: -((x - y) ** 2) / 2, frame["y"]),
        ("-(x - y)^2/2", frame["y"]),
    ]:
        assert_exact(ars.draw_batch(logpdf, frame["y"], args=(arg,), rng=1) - means, stats.norm.cdf)


def test_only_what_has_rows_is_cut():
    given = [2.0, "text", {"a": 1}, None, np.array(3.0), [4, 5, 6], sparse.csr_array(np.eye(3))]
    args = [as_row_argument("args[0]", arg, 3, "observations") for arg in given]
    *shared, listed, matrix = cut(args, np.array([2]))
    assert all(found is arg for found, arg in zip(shared, given, strict=False))
    assert (listed.tolist(), matrix.toarray().tolist()) == ([6], [[0, 0, 1]])


@LIBRARIES
def test_the_numbers_of_a_formula_are_checked_under_the_callers_names(make):
    def read(column):
        return as_row_numbers("s in prior_args", make({"s": column}), 2, "coefficients")

    assert read([True, False]).tolist() == [1, 0]
    with pytest.raises(ValueError, match="s in prior_args holds NaN in row 1"):
        read([1, None])
    with pytest.raises(TypeError, match="s in prior_args must hold real numbers"):
        read(["1", "2"])
    with pytest.raises(ValueError, match="each of the 2 coefficients"):
        read([1, 2, 3])


@LIBRARIES
def test_a_regression_takes_a_frame_of_any_library_in_args(make):
    """A normal mean with a flat prior and known weights has a normal posterior."""
    y, weights = np.linspace(-1, 3, 300), np.linspace(0.5, 2, 300)
    frame = make({"label": ["a"] * 300, "y": y, "weight": weights})

    def loglik(x, data):
        return -np.asarray(data["weight"]) * (x - np.asarray(data["y"])) ** 2 / 2

    model = ars.Regression(loglik, np.ones((300, 1)), args=(frame,))
    rng = np.random.default_rng(1)
    draws = [model.sweep(np.zeros(1), rng=rng)[0] for _ in range(500)]
    assert_exact(draws, stats.norm(np.average(y, weights=weights), weights.sum() ** -0.5).cdf)
