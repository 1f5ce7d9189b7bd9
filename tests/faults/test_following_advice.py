"""Do what a refusal says. It must work unless the message doubted it, and never go in a circle."""

import math
import re
from functools import partial

import numpy as np
import pytest
from scipy import special, stats

import ars
from tests.support.advice import advice_of
from tests.support.cases import REFUSED
from tests.support.gof import assert_exact
from tests.support.shapes import TABLE
from tests.support.wider import WIDER, on_log_scale

POSITIVE = (0, None)
COUNTS = np.array([0, 0, 1, 1, 2, 3, 3, 5, 8, 9, 14, 22])
DOUBT = re.compile(r"\b(try|may|if|otherwise)\b", re.IGNORECASE)


def negative_binomial_size(size):
    """With a Gamma(0.01, 0.01) prior. On the log scale only its far right tail is not concave."""
    r, mean = np.asarray(size)[..., None], COUNTS.mean()
    terms = special.gammaln(COUNTS + r) - special.gammaln(r)
    terms -= r * np.log1p(mean / r) + COUNTS * np.log(r + mean)
    return terms.sum(axis=-1) - 0.99 * np.log(size) - 0.01 * size


def sample(logpdf, **keywords):
    return ars.sample(logpdf, 20_000, rng=1, **keywords)


def draw(logpdf, draws=300, **keywords):
    """Start each draw from the last, as a sweep does."""
    rng, path = np.random.default_rng(1), [None]
    for _ in range(draws):
        path.append(ars.draw(logpdf, path[-1], rng=rng, **keywords))
    return np.array(path[1:])


def draw_batch(logpdf, **keywords):
    first = ars.draw_batch(logpdf, np.full(500, 0.7), rng=1, **keywords)
    return ars.draw_batch(logpdf, first, rng=2, **keywords)


def remedies(error):
    """Return the keywords of each remedy in a message, and whether its sentence has a doubt."""
    found = []
    for sentence in re.split(r"(?<=[.?]) (?=[A-Z])", advice_of(error)):
        keywords = {}
        if method := re.search(r"method='([a-z-]+)'", sentence):
            keywords["method"] = method[1]
        if domain := re.search(r"domain=\(([-+.\de]+|-inf), ([-+.\de]+|inf)\)", sentence):
            keywords["domain"] = float(domain[1]), float(domain[2])
        if keywords:
            found.append((keywords, bool(DOUBT.search(sentence))))
    return found


def follow(call, logpdf, **keywords):
    """Take the first remedy of each refusal. Return the keywords tried, and the last outcome."""
    path, is_promised = [], False
    while True:
        assert keywords not in path, f"the advice goes in a circle: {path}"
        path.append(keywords)
        try:
            return path, call(logpdf, **keywords)
        except ars.ARSError as error:
            refusal = error
        assert not is_promised, f"{keywords} was advised with no doubt, but: {refusal}"
        if not remedies(refusal):
            return path, refusal
        change, is_doubted = remedies(refusal)[0]
        keywords, is_promised = keywords | change, not is_doubted
        if keywords.get("method") == "auto":
            call = sample  # as the messages of the other calls say


def test_the_follower_catches_a_circle_and_a_broken_promise():
    def refuse(logpdf, method, wording):
        other = "log-scale" if method == "log-concave" else "log-concave"
        raise ars.ARSError(f"It is not concave. {wording} method='{other}'.")

    with pytest.raises(AssertionError, match="circle"):
        follow(partial(refuse, wording="Try"), None, method="log-concave")
    with pytest.raises(AssertionError, match="no doubt"):
        follow(partial(refuse, wording="Pass"), None, method="log-concave")


@pytest.mark.parametrize("call", [sample, draw])
@pytest.mark.parametrize("name", REFUSED)
def test_no_refusal_breaks_a_promise_or_goes_in_a_circle(name, call):
    case, kind, _ = REFUSED[name]
    _, outcome = follow(call, case.logpdf, domain=case.domain)
    assert isinstance(outcome, np.ndarray) == (kind is ars.NotLogConcaveError)


WIDER_CASES = {name: case for cases in WIDER.values() for name, case in cases.items()}


@pytest.mark.parametrize("first", ["log-concave", "unconstrained", "heavy-tailed"])
@pytest.mark.parametrize("name", WIDER_CASES)
def test_from_any_method_the_advice_leads_to_exact_draws(name, first):
    case = WIDER_CASES[name]
    path, draws = follow(sample, case.logpdf, domain=case.domain, method=first)
    assert len(path) <= 2
    assert isinstance(draws, np.ndarray), draws
    assert_exact(draws, case.cdf)


@pytest.mark.parametrize("call", [draw, draw_batch])
@pytest.mark.parametrize("name", WIDER_CASES)
def test_the_calls_of_a_sweep_name_a_method_of_their_own(name, call):
    case = WIDER_CASES[name]
    path, draws = follow(call, case.logpdf, domain=case.domain)
    assert len(path) <= 2
    assert path[-1].get("method") != "auto"
    assert_exact(draws, case.cdf)


@pytest.mark.parametrize(
    "name", ["two humps", "wavy", "two poles", "histogram", "log-convex counts", "two Poissons"]
)
def test_a_target_of_any_shape_is_sent_to_auto(name):
    shape = TABLE[name]
    path, draws = follow(sample, shape.logpdf, domain=shape.domain, integer=shape.integer)
    assert [keywords.get("method") for keywords in path] == [None, "auto"]
    assert len(draws) == 20_000


@pytest.mark.parametrize("call", [sample, draw])
@pytest.mark.parametrize(
    ("logpdf", "domain", "law"),
    [
        (lambda x: -0.5 * np.log(x) - x, None, stats.gamma(0.5)),
        (lambda x: -np.log(x) - np.log(x) ** 2 / 2, None, stats.lognorm(1)),
        (lambda x: -2e7 * np.sin(x / 2) ** 2, (-np.pi, np.pi), stats.norm(0, 3.1623e-4)),
    ],
)
def test_a_domain_that_is_named_holds_the_mass(logpdf, domain, law, call):
    assert_exact(follow(call, logpdf, domain=domain)[1], law.cdf)


@pytest.mark.parametrize("call", [sample, partial(draw, draws=2000), draw_batch])
def test_a_method_that_fails_only_in_a_far_tail_is_not_named(call):
    with pytest.raises(ars.NotLogConcaveError, match="'heavy-tailed'") as caught:
        call(negative_binomial_size, domain=POSITIVE)
    assert "log-scale" not in str(caught.value)
    law = on_log_scale(negative_binomial_size, 1e-3, 1e3)
    assert_exact(call(negative_binomial_size, domain=POSITIVE, method="heavy-tailed"), law.cdf)


def weak_schools(x):
    """A scale with a half-Cauchy prior, and three effects that are not centred."""
    scale, effects = x[0], x[1:]
    misfits = (np.array([28, 8, -3]) - scale * effects) / 15
    return -(misfits @ misfits + effects @ effects) / 2 - math.log1p((scale / 5) ** 2)


@pytest.mark.parametrize("first", ["log-concave", "log-scale", "heavy-tailed"])
def test_gibbs_is_led_to_slice_steps_and_never_back(first):
    messages = []

    def gibbs(logpdf, method):
        methods, domain = [method, *["log-concave"] * 3], [POSITIVE, None, None, None]
        try:
            return ars.gibbs(logpdf, np.ones(4), 1000, domain=domain, method=methods, rng=1)
        except ars.NotLogConcaveError as error:
            messages.append(str(error))
            raise

    assert follow(gibbs, weak_schools, method=first)[1].shape == (1, 1000, 4)
    assert messages
    assert all("pass method='slice'" in message for message in messages)


def test_auto_is_not_advised_to_one_who_passed_it():
    with pytest.raises(ars.NotLogConcaveError) as caught:
        ars.sample(lambda x: -0.5 * math.log(x) - x, method="auto")
    assert "'auto'" not in str(caught.value)
