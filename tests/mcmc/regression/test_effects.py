"""What `Unknown` and `Effects` accept, and what they refuse."""

import copy
import datetime
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import sparse, stats

import ars

LETTERS = ["b", "a", "c", "a"]
CODES = [1, 0, 2, 0]


@pytest.mark.parametrize(
    "compute",
    [
        lambda u: 2 * u,
        lambda u: u**2,
        lambda u: 1 / u,
        lambda u: -u,
        lambda u: u > 0,
        lambda u: np.ones(3) * u,
        lambda u: np.array([1.0, u], dtype=float),
        np.exp,
        float,
    ],
)
def test_arithmetic_on_an_unknown_says_what_to_do(compute):
    with pytest.raises(TypeError, match="do the arithmetic in the formula"):
        compute(ars.Unknown())


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"prior": 2.5}, TypeError, "For a known value, pass the number"),
        ({"prior": "-(x/s)^2"}, ValueError, "takes no args"),
        ({"prior": "halfnormal"}, ValueError, "cannot be given by a name"),
        ({"domain": (1, 0)}, ValueError, "lower < upper"),
        ({"name": 3}, TypeError, "name must be a string"),
        ({"name": ""}, ValueError, "must not be empty"),
    ],
)
def test_a_bad_unknown_is_refused(options, error, message):
    with pytest.raises(error, match=message):
        ars.Unknown(**options)


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda value: pickle.loads(pickle.dumps(value))])
def test_one_unknown_in_two_places_stays_one(clone):
    shared = ars.Unknown(stats.halfnorm(scale=2), name="tau")
    first, second = clone([ars.Effects(LETTERS, scale=shared), ars.Effects(CODES, scale=shared)])
    assert first._scale._origin is second._scale._origin
    assert first._scale._prior.std() == stats.halfnorm(scale=2).std()
    assert (first._scale._domain, first._scale._name) == ((0, np.inf), "tau")


@pytest.mark.skipif(not hasattr(stats, "Normal"), reason="needs SciPy 1.15")
def test_scipys_new_normal_survives_as_a_prior():
    unknown = pickle.loads(pickle.dumps(ars.Unknown(stats.Normal(mu=1, sigma=2))))
    assert unknown._prior.variance() == 4


@pytest.mark.parametrize(
    "groups",
    [
        LETTERS,
        tuple(LETTERS),
        np.array(LETTERS),
        pd.Series(LETTERS, index=[9, 3, 1, 0]),
        pd.Categorical(LETTERS, categories=["z", "c", "b", "a"]),
        pd.Series(LETTERS, dtype="category"),
        pd.Index(LETTERS),
        pl.Series(LETTERS),
        pl.Series(LETTERS, dtype=pl.Categorical),
        pl.Series(LETTERS, dtype=pl.Enum(["c", "b", "a"])),
        [9, 2, 10, 2],
        [0.5, -1.0, 2.0, -1.0],
        [datetime.date(2020, 1, 1 + code) for code in CODES],
        pd.to_datetime(CODES, unit="D"),
        list(zip(LETTERS, [5, 5, 5, 5], strict=True)),
        list(zip([1, 1, 2, 1], CODES, strict=True)),
        pd.MultiIndex.from_arrays([LETTERS, CODES]),
    ],
    ids=lambda groups: type(groups).__name__,
)
def test_labels_of_any_kind_are_sorted(groups):
    factor = ars.Effects(groups)._factor
    assert (factor.codes.tolist(), factor.n_levels, factor.k) == (CODES, 3, 1)
    assert factor.design().toarray().tolist() == np.eye(3)[CODES].tolist()


def test_the_columns_of_one_level_are_neighbours():
    by = pl.DataFrame({"one": [1, 1, 1, 1], "t": [2.0, 0.0, 4.0, 5.0]})
    factor = ars.Effects(LETTERS, by=by)._factor
    expected = [[0, 0, 1, 2, 0, 0], [1, 0, 0, 0, 0, 0], [0, 0, 0, 0, 1, 4], [1, 5, 0, 0, 0, 0]]
    assert factor.design().toarray().tolist() == expected
    assert (factor.column_names, factor.is_vector) == (["one", "t"], True)


def test_only_a_by_with_two_axes_gives_a_trailing_axis():
    assert not ars.Effects(LETTERS, by=pd.Series(CODES))._factor.is_vector
    assert ars.Effects(LETTERS, by=np.ones((4, 1)))._factor.is_vector


@pytest.mark.parametrize(
    "make", [np.array, np.ndarray.tolist, sparse.csr_matrix, sparse.coo_array, pd.DataFrame]
)
def test_a_matrix_holds_basis_functions(make):
    matrix = np.array([[0.5, 0.0], [1.0, 2.0], [0.0, 3.0]])
    factor = ars.Effects(make(matrix))._factor
    assert (factor.codes, factor.n_rows, factor.levels.tolist()) == (None, 3, [0, 1])
    assert factor.design().toarray().tolist() == matrix.tolist()


def test_the_data_are_copied():
    groups, by, basis = np.array(CODES), np.ones((4, 2)), sparse.csc_array(np.eye(2))
    factors = [ars.Effects(groups, by=by)._factor, ars.Effects(basis)._factor]
    before = [factor.design().toarray().tolist() for factor in factors]
    groups[:], by[:], basis.data[:] = 0, 0, 0
    assert [factor.design().toarray().tolist() for factor in factors] == before


@pytest.mark.parametrize(
    "groups",
    [
        ["a", "b", None],
        ["a", "b", np.nan],
        [1.0, 2.0, np.nan],
        pd.Series(["a", "b", None], dtype="category"),
        pd.Series([1, 2, None], dtype="Int64"),
        pl.Series(["a", "b", None]),
        np.ma.masked_equal([1, 2, 3], 3),
    ],
)
def test_a_missing_label_is_named(groups):
    with pytest.raises(ValueError, match="missing label in row 2"):
        ars.Effects(groups)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"groups": "herd"}, ValueError, "one column with a label for each row"),
        ({"groups": []}, ValueError, "at least one label"),
        ({"groups": ["a", 1]}, TypeError, "labels of one kind"),
        ({"groups": pd.DataFrame({"g": CODES})}, ValueError, "may be labels or a basis"),
        ({"groups": pd.DataFrame({"g": LETTERS})}, TypeError, "For labels, pass one column"),
        ({"groups": np.eye(4), "by": CODES}, ValueError, "by needs labels"),
        ({"groups": [[1, 2], [3, np.inf]]}, ValueError, "groups must be finite"),
        ({"by": [1, 2, 3]}, ValueError, "groups has 4 labels and by has 3 rows"),
        ({"by": [1, 2, np.nan, 3]}, ValueError, "NaN in row 2"),
        ({"by": LETTERS}, TypeError, "by must hold real numbers"),
        ({"by": pd.Series(CODES, dtype="category")}, TypeError, "by must hold real numbers"),
        ({"by": 1.0}, ValueError, "for each observation"),
        ({"scale": 0}, ValueError, "positive and finite"),
        ({"scale": np.nan}, ValueError, "positive and finite"),
        ({"scale": stats.halfnorm()}, TypeError, r"scale=ars.Unknown\(prior\)"),
        ({"scale": "-x"}, TypeError, r"scale=ars.Unknown\(prior\)"),
        ({"scale": [1, 2]}, ValueError, "but it holds 2"),
        ({"scale": ars.Unknown(domain=(-1, 0))}, ValueError, "A scale lies between 0 and inf"),
        ({"lkj": 0}, ValueError, "None for independent effects"),
        ({"lkj": True}, ValueError, "None for independent effects"),
    ],
)
def test_bad_effects_are_refused(options, error, message):
    with pytest.raises(error, match=message):
        ars.Effects(**{"groups": LETTERS} | options)
