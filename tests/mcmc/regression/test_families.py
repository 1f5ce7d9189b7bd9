"""The named likelihoods: their densities, their checks of the data, and their default priors."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import integrate, stats

import ars
from ars._mcmc.regression.families import FAMILIES, family_named
from tests.support.family_cases import CASES, COUNTS, FLAGS, REALS, TIMES


def test_every_family_has_a_case():
    assert list(CASES) == list(FAMILIES)


@pytest.mark.parametrize("name", CASES)
def test_the_density_is_complete(name):
    args, reference = CASES[name]
    family, x = family_named(name), np.linspace(-6, 6, 13)[:, None]
    found = family.formula(x, *family.bind(args, 4))
    np.testing.assert_allclose(found, reference(x, *args), rtol=1e-11, atol=1e-12)


@pytest.mark.parametrize("large", [1e12, 1e16, 1e90])
def test_a_large_df_or_size_gives_the_limiting_family(large):
    x = np.linspace(-3, 3, 7)[:, None]
    for name, limit in ("student-t", "normal"), ("negative-binomial", "poisson"):
        args, reference = CASES[limit]
        found = family_named(name).formula(x, *args, large)
        np.testing.assert_allclose(found, reference(x, *args), atol=1e-8)


@pytest.mark.parametrize("name", CASES)
def test_values_and_slopes_stay_finite_far_out(name):
    formula, args = family_named(name).formula, CASES[name][0]
    x = np.array([[-400.0], [400.0]])
    assert np.isfinite(formula(x, *args)).all()
    assert np.isfinite(formula.derivative(x, *args)).all()


@pytest.mark.parametrize("name", CASES)
def test_concavity_is_declared_rightly(name):
    family, x = family_named(name), np.linspace(-20, 20, 401)[:, None]
    slopes = family.formula.derivative(x, *CASES[name][0])
    assert (np.diff(slopes, axis=0) <= 1e-12).all() == family.is_concave


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        ("logistic", "bernoulli"),
        ("logit", "bernoulli"),
        ("gaussian", "normal"),
        ("gaussian()", "normal"),
        ("Poisson", "poisson"),
        ("poison", "poisson"),
        ("Gamma", "gamma"),
        ("negative_binomial", "negative-binomial"),
        ("negative binomial", "negative-binomial"),
        ("nbinom2", "negative-binomial"),
        ("StudentT", "student-t"),
        ("t", "student-t"),
        ("weibul", "weibull"),
    ],
)
def test_a_near_miss_is_named(text, meant):
    with pytest.raises(ValueError, match=f"Did you mean '{meant}'"):
        family_named(text)


@pytest.mark.parametrize("text", ["tweedie", "beta", "zero-inflated"])
def test_another_name_gets_the_list(text):
    with pytest.raises(ValueError, match=r"The families are 'normal'.*formula"):
        family_named(text)


@pytest.mark.parametrize("given", ["x", "-x", "y x - exp x", "y*x - exp(x)", "ln x", len, None])
def test_a_formula_or_function_is_no_family(given):
    assert family_named(given) is None


@pytest.mark.parametrize(
    ("name", "args", "message"),
    [
        (
            "bernoulli",
            ([1, 1, 2],),
            "y of the bernoulli family must be 0 or 1, but it is 2 in row 2",
        ),
        ("probit", ([1, -1, 1],), "it is -1 in row 1"),
        ("poisson", ([1, 2.0000001, 1],), r"whole number.*it is 2.0000001 in row 1.*offset"),
        ("negative-binomial", ([1, 2, -3],), "it is -3 in row 2"),
        ("binomial", ([0.5, 1, 1], 4), "not their share"),
        ("binomial", ([1, 5, 1], [4, 4, 4]), "in row 1 y is 5 and n is 4"),
        ("binomial", ([1, 1, 1],), r"takes args=\(y, n\), but args holds 1"),
        ("poisson", (), r"takes args=\(y,\), but args holds 0"),
        ("normal", ([1, 2, 3], 1, 1), "sigma may be left out, but args holds 3"),
        ("gamma", ([1, 0, 1],), "positive and finite, but it is 0 in row 1"),
        ("weibull", ([1, 2, 3], [1, 2, 1]), "seen of the weibull family must be 0 or 1"),
        ("normal", ([1, np.nan, 3],), "holds NaN in row 1"),
        ("normal", (pl.Series([1, None, 3]),), "holds NaN in row 1"),
        ("bernoulli", (pd.Series([True, None, False], dtype="boolean"),), "holds NaN in row 1"),
        ("normal", ([1, np.inf, 3],), "it is inf in row 1"),
        ("normal", ([1, 2],), r"each of the 3 observations, but its shape is \(2,\)"),
        ("normal", (1.0,), "each of the 3 observations"),
        ("normal", ([1, 2, 3], 0), "sigma of the normal family must be positive"),
        ("normal", ([1, 2, 3], [1, -1, 1]), "it is -1 in row 1"),
        ("normal", ([1, 2, 3], ars.Unknown(domain=(None, 0))), "lies between 0 and inf"),
    ],
)
def test_a_bad_value_is_named(name, args, message):
    with pytest.raises(ValueError, match=message):
        family_named(name).bind(args, 3)


@pytest.mark.parametrize(
    ("name", "args", "message"),
    [
        ("bernoulli", (pd.Series(["Y", "N", "Y"]),), "text such as 'Y'. Code the outcome"),
        ("poisson", (["1", "2", "3"],), "text such as '1'"),
        ("binomial", ([1, 2, 3], ars.Unknown()), "n of the binomial family is data"),
        ("poisson", np.ones(3), "args must be a tuple"),
    ],
)
def test_a_bad_type_is_named(name, args, message):
    with pytest.raises(TypeError, match=message):
        family_named(name).bind(args, 3)


@pytest.mark.parametrize(
    "make", [list, np.array, pd.Series, pl.Series, pd.DataFrame, lambda y: pl.DataFrame({"y": y})]
)
def test_truth_values_in_any_column_are_a_response(make):
    (y,) = family_named("bernoulli").bind((make([True, False, True]),), 3)
    assert y.dtype == float
    assert y.tolist() == [1, 0, 1]


def test_a_users_unknown_is_narrowed_but_not_changed():
    given = ars.Unknown("-x", domain=(None, 5))
    _, sigma, df = family_named("student-t").bind((REALS, None, given), 4)
    assert (df._domain, given._domain) == ((0, 5), (-np.inf, 5))
    assert df._origin is given
    assert sigma._name == "sigma"


@pytest.mark.parametrize(
    ("name", "law", "lower"),
    [
        ("normal", stats.t(3, scale=REALS.std()), 0),
        ("student-t", stats.gamma(2, scale=10), 1),
        ("negative-binomial", stats.lognorm(3), 0),
        ("gamma", stats.lognorm(3), 0),
        ("weibull", stats.lognorm(1), 0),
    ],
)
def test_the_default_priors_are_as_described(name, law, lower):
    unknown = family_named(name).bind(CASES[name][0][:-1], 4)[-1]
    prior = ars.Formula(unknown._prior)
    assert unknown._domain == (lower, np.inf)
    masses = [integrate.quad(lambda x: np.exp(prior(x)), a, a + 1)[0] for a in (lower, 2, 30)]
    expected = [law.sf(a) - law.sf(a + 1) for a in (lower, 2, 30)]
    np.testing.assert_allclose(np.divide(masses, expected), masses[0] / expected[0], rtol=1e-6)


@pytest.mark.parametrize("unit", [1e-170, 1e-3, 1e170])
def test_the_default_priors_follow_the_units(unit):
    family = family_named("normal")
    by = np.column_stack([np.full(4, 2.0), 50 * TIMES])
    args = family.bind((unit * (REALS + COUNTS + 100),), 4, unit * COUNTS)
    scales = family.default_scale(args, ars.Effects(FLAGS, by=by)._factor, unit * COUNTS)
    found = [unknown._typical for unknown in (args[1], *scales)]
    expected = unit * REALS.std() / np.array([1, 2, 50 * TIMES.std()])
    np.testing.assert_allclose(found, expected, rtol=1e-12)


def test_a_link_has_a_unit_of_one_and_a_matrix_that_of_its_rows():
    factor = ars.Effects(np.tile([3.0, 4.0], (4, 1)))._factor
    (scale,) = family_named("poisson").default_scale((COUNTS,), factor)
    assert scale._typical == pytest.approx(1 / 5)


@pytest.mark.parametrize(("y", "unit"), [([0.1] * 3, 0.1), ([0] * 3, 1)])
def test_a_constant_response_still_gives_a_unit(y, unit):
    assert family_named("normal").bind((y,), 3)[1]._typical == unit


def test_a_family_pickles():
    assert all(pickle.loads(pickle.dumps(family)) is family for family in FAMILIES.values())
