"""Sums over data: their values, their shapes, and sampling from them."""

import math
import pickle

import numpy as np
import pytest
from scipy import special, stats

import ars
from ars import Formula
from ars._formula.formula import program_of
from tests.support.gof import assert_exact, assert_rejected, quadrature_cdf

LOGISTIC = Formula("sum(y*(o + z*x) - softplus(o + z*x)) - x^2/2", params=("y", "z", "o"))
POISSON = Formula("sum(y*log(x) - t*x - lgamma(y + 1))", params="y t")  # Gamma(1 + sum y, sum t)


def logistic_data(shape, seed=1):
    rng = np.random.default_rng(seed)
    return rng.integers(0, 2, shape), rng.normal(size=shape), rng.normal(size=shape)


def logistic(x, y, z, o):
    eta = o + z * np.asarray(x)[..., None]
    value = np.sum(y * eta - np.logaddexp(0, eta), axis=-1) - x**2 / 2
    return value, np.sum(z * (y - special.expit(eta)), axis=-1) - x


def close(found, expected):
    np.testing.assert_allclose(found, expected, rtol=1e-12, atol=1e-11)


# Around the lengths at which a block holds many points, one, or part of one.
@pytest.mark.parametrize("m", [0, 1, 2, 7, 128, 129, 256, 257, 1000, 4097])
def test_values_and_slopes_at_any_length(m):
    args, x = logistic_data(m), np.linspace(-3, 3, 300)
    expected = logistic(x, *args)
    close([LOGISTIC(x, *args), LOGISTIC.derivative(x, *args)], expected)
    close([LOGISTIC(0.3, *args), LOGISTIC.derivative(0.3, *args)], logistic(0.3, *args))
    for reused in False, True:
        close(program_of(LOGISTIC, 3).bind(args, reused=reused).evaluate(x), expected)


@pytest.mark.parametrize("m", [0, 1, 5, 300])
@pytest.mark.parametrize("reused", [False, True])
def test_rows_have_their_own_data_share_it_or_have_one_number(m, reused):
    n, rng = 300, np.random.default_rng(2)
    formula = Formula("sum(y*(o + z*x) - exp(o)*exp(z*x) - lgamma(y + 1)) - x^2/s", "x", "y z o s")
    y, z, _ = logistic_data((n, m))
    o, s = rng.normal(size=n), rng.uniform(1, 2, n)
    machine = program_of(formula, 4).bind((3 * y, z[:1], o, s), n, reused=reused)
    for rows in None, rng.integers(0, n, 700):
        at = np.arange(n) if rows is None else rows
        x = rng.uniform(-1, 1, len(at))
        eta = o[at, None] + z[0] * x[:, None]
        terms = 3 * y[at] * eta - np.exp(eta) - special.gammaln(3 * y[at] + 1)
        slopes = (z[0] * (3 * y[at] - np.exp(eta))).sum(1) - 2 * x / s[at]
        close(machine.evaluate(x, rows), [terms.sum(1) - x**2 / s[at], slopes])
        machine.at(x[5], at[5])
        close(machine.slope, slopes[5])


Y, Z = np.array([0.5, -1.0, 2.0, 2.0]), np.array([1.0, 3.0, 0.25])


@pytest.mark.parametrize(
    ("text", "function"),
    [
        ("sum(y - x)", lambda x: np.sum(Y - x)),
        ("sum(y)*x - sum(z)*x^2", lambda x: Y.sum() * x - Z.sum() * x**2),
        ("-sum((y - x)^2) - sum(z*exp(x))", lambda x: -np.sum((Y - x) ** 2) - Z.sum() * np.exp(x)),
        ("-sum((y - sum(z*x)/3)^2)", lambda x: -np.sum((Y - np.mean(Z * x)) ** 2)),
        ("-sum((y*x - sum(y*x)/4)^2)", lambda x: -4 * np.var(Y * x)),
        ("-2*log(sum((y - x)^2))", lambda x: -2 * np.log(np.sum((Y - x) ** 2))),
        ("log(sum(z*exp(z*x)))", lambda x: np.log(np.sum(Z * np.exp(Z * x)))),
        ("log(sum(y*exp(y*x)))", lambda x: np.log(np.sum(Y * np.exp(Y * x)))),
        (
            "sum(log(z*exp(-x^2) + exp(-z*x)))",
            lambda x: np.log(Z / np.exp(x * x) + np.exp(-Z * x)).sum(),
        ),
        ("sum((y > 0)*x*log(y))", lambda x: x * np.log(Y[Y > 0]).sum()),
        ("sum(y*x) if x > 1 else sum(z*x^2)", lambda x: Y.sum() * x if x > 1 else Z.sum() * x**2),
        ("sum(log(Phi(y*x)))", lambda x: special.log_ndtr(Y * x).sum()),
        ("sum(trigamma(z + x))", lambda x: special.polygamma(1, Z + x).sum()),
        ("-sum(abs(y - x))", lambda x: -np.abs(Y - x).sum()),
    ],
)
def test_sums_anywhere_in_a_formula(text, function):
    formula, x = Formula(f"{text} + 0*sum(y) + 0*sum(z)", params="y z"), np.array([0.3, 0.8, 1.7])
    values = [function(point) for point in x]
    slopes = [(function(point + 1e-6) - function(point - 1e-6)) / 2e-6 for point in x]
    prepared = program_of(formula, 2).bind((Y, Z), reused=True).evaluate(x)
    for found in (formula(x, Y, Z), formula.derivative(x, y=Y, z=Z)), prepared:
        close(found[0], values)
        np.testing.assert_allclose(found[1], slopes, rtol=1e-7, atol=1e-7)


def test_sums_are_stable():
    formula = Formula("log(sum(w*exp(z*x)))", params="w z")
    for x in -5000.0, 5000.0:
        close(formula(x, [2, 0, 1], Z), special.logsumexp(Z * x, b=[2, 0, 1]))
        close(formula.derivative(x, [2, 0, 1], Z), 1.0 if x > 0 else 0.25)
    assert formula(1.0, [], []) == formula(1.0, 0, Z) == -math.inf
    assert math.isnan(formula(1.0, [1, -1, 1], Z))
    assert Formula("sum(log(1 + exp(z*x)))", params="z")(4000.0, Z) == 17_000
    assert ars.from_pdf("exp(-sum((y - x)^2))", params="y")(100.0, Y) == -np.sum((Y - 100) ** 2)


def test_a_long_sum_keeps_its_digits():
    y = np.full(3_000_000, 0.1)
    assert Formula("sum(y*x)", params="y")(1.0, y) == pytest.approx(math.fsum(y), rel=2e-15)


def test_kinks_walls_and_overflow_within_a_sum():
    def at(text, x, y):
        machine = program_of(text, 1).bind((y,))
        machine.at(x, 0)
        return machine.value, machine.slope

    assert at("-sum(abs(y - x))", 2.0, Y) == (-4.5, -4)
    assert math.isnan(at("sum(abs(y - x))", 2.0, Y)[1])
    assert at("sum(-exp(y*x) if x < y else -inf)", 600.0, [2, 900])[0] == -math.inf
    assert math.isnan(at("sum(-exp(y*x) if x < y else -inf)", 600.0, [700, 900])[0])
    assert math.isnan(at("-sum(y*x)", 1e308, [1, 1])[0])


@pytest.mark.parametrize("kind", [list, tuple, np.float32, np.int8, np.bool_, lambda y: y[::-1]])
def test_data_of_any_type(kind):
    assert Formula("sum(y*x)", params="y")(0.1, kind(np.array([1, 0, 1, 1]))) == 0.1 + 0.1 + 0.1


def test_data_broadcast():
    formula, grid = Formula("sum(y*z*x)", params="y z"), np.arange(12.0).reshape(4, 3)
    assert formula(2.0, 3, 5) == 30
    assert formula(2.0, Y, 3) == formula(2.0, Y, [3]) == 6 * Y.sum()
    assert formula(2.0, grid, Z) == 2 * np.sum(grid * Z)
    close(formula(Y, grid, Z), Y * (grid @ Z))
    assert formula(np.empty((0, 2)), Y, 3).shape == (0, 2)


@pytest.mark.parametrize(
    ("args", "kind", "message"),
    [
        ((Y, Z, 1), ValueError, "y has 4 observations and z has 3"),
        ((Y, [], 1), ValueError, "z has 0 observations"),
        ((Y[:, None], Y, 1), ValueError, r"y has shape \(4, 1\) and z has shape \(4,\)"),
        ((Y, [1, 2, math.nan, 4], 1), ValueError, r"parameter z holds NaN at \[2\]"),
        ((np.ma.masked_less(Y, 0), 1, 1), ValueError, "parameter y holds NaN"),
        ((Y, Y, Y), TypeError, "parameter s must be a real number.* outside sum"),
        ((["a", "b"], 1, 1), TypeError, "parameter y must be a real number"),
        (([1, None], 1, 1), TypeError, "parameter y must be a real number"),
        (([[1, 2], [3]], 1, 1), ValueError, "parameter y is ragged"),
    ],
)
def test_bad_data_are_named_at_every_entry_point(args, kind, message):
    formula = Formula("-sum((y - z*x)^2)/s", params="y z s")
    for call in (
        lambda: formula(0.5, *args),
        lambda: formula.is_log_concave(None, args),
        lambda: ars.draw(formula, args=args),
        lambda: ars.sample(formula, 5, args=args),
        lambda: ars.RejectionSampler(formula, stats.norm(), args=args).sample(5),
    ):
        with pytest.raises(kind, match=message):
            call()


@pytest.mark.parametrize(
    ("args", "kind", "message"),
    [
        ((Z, 1, 1), ValueError, r"y has shape \(3,\).* 4 rows.* y\[None, :\]"),
        ((Y, 1, 1), ValueError, r"y has one number for each .* y\[None, :\]"),
        ((np.ones((3, 4)), 1, 1), ValueError, r"y has shape \(3, 4\)"),
        ((np.ones((4, 2, 2)), 1, 1), ValueError, r"y has shape \(4, 2, 2\)"),
        ((np.ones((4, 2)), Z[None], 1), ValueError, "y has 2 observations and z has 3"),
        ((np.full((4, 2), np.nan), 1, 1), ValueError, r"y holds NaN at \[0, 0\]"),
        ((np.ones((4, 2)), 1, np.ones((4, 2))), TypeError, "parameter s .* outside sum"),
    ],
)
def test_bad_rows_are_named(args, kind, message):
    with pytest.raises(kind, match=message):
        program_of(Formula("-sum((y - z*x)^2)/s", params="y z s"), 3).bind(args, 4)


def test_a_sum_with_nothing_to_run_over_is_refused_beside_one_over_data():
    with pytest.raises(ValueError, match="holds no parameter"):
        Formula("sum(y*x) - sum(exp(x))", params="y")


def test_sample_and_a_slightly_wrong_reference():
    y, z, o = logistic_data(40)
    sampler = ars.AdaptiveRejectionSampler(LOGISTIC, args=(y, z, o), rng=1)
    draws = pickle.loads(pickle.dumps(sampler)).sample(20_000)
    assert_exact(draws, quadrature_cdf(lambda x: logistic(x, y, z, o)[0], -5, 5, 8001))
    wrong = quadrature_cdf(lambda x: logistic(x, y, z, o)[0] + 0.3 * x, -5, 5, 8001)
    assert_rejected(draws, wrong)


def test_first_draws_and_an_empty_sum():
    rng, y = np.random.default_rng(1), np.array([3, 0, 2])
    draws = [ars.draw(POISSON, 1.0, domain=(0, None), args=(y, Z), rng=rng) for _ in range(1500)]
    assert_exact(draws, stats.gamma(6, scale=1 / Z.sum()).cdf)
    assert_exact(ars.sample(LOGISTIC, 5000, args=([], [], []), rng=rng), stats.norm.cdf)


def test_draw_batch():
    rng = np.random.default_rng(1)
    y, t = rng.poisson(3, (4000, 5)), rng.uniform(1, 2, 4000)
    draws = ars.draw_batch(POISSON, np.ones(4000), domain=(0, None), args=(y, t), rng=rng)
    assert_exact(draws, stats.gamma(1 + y.sum(1), scale=1 / (5 * t)).cdf)


def test_rejection_sampler():
    sampler = ars.RejectionSampler("-sum((y - x)^2)/2", stats.norm(1), args=(Y,), rng=1)
    assert_exact(sampler.sample(5000), stats.norm(Y.mean(), 0.5).cdf)


def test_is_log_concave():
    assert LOGISTIC.is_log_concave(None, logistic_data(6)) is True
    assert Formula("-sum(log1p((y - x)^2))", params="y").is_log_concave(None, (Y,)) is False


def test_draw_batch_with_shared_data():
    means = np.linspace(-5, 5, 4000)
    formula = Formula("-sum((y + m - x)^2)/2", params="y m")
    draws = ars.draw_batch(formula, np.zeros(4000), args=(Y[None, :], means), rng=1)
    assert_exact(draws, stats.norm(means + Y.mean(), 0.5).cdf)
