"""No logpdf may crash the process or lock it up, and Ctrl-C must stop any long call."""

import _thread
import pickle
import threading

import numpy as np
import pytest
from scipy import stats

import ars
from tests.support.gof import assert_exact


def normal(x):
    return -x * x / 2


CALLS = {
    "sample": lambda logpdf, rng: ars.sample(logpdf, 400, rng=rng),
    "draw": lambda logpdf, rng: [ars.draw(logpdf, rng=rng) for _ in range(400)],
    "draw_batch": lambda logpdf, rng: ars.draw_batch(logpdf, np.zeros(400), rng=rng),
}


@pytest.mark.parametrize("name", CALLS)
def test_logpdf_may_call_ars_with_the_same_generator(name):
    rng = np.random.default_rng(1)

    def logpdf(x):
        rng.random(), ars.draw(normal, rng=rng)
        return normal(x)

    assert_exact(CALLS[name](logpdf, rng), stats.norm.cdf)


def test_logpdf_may_look_at_its_sampler_but_not_draw_from_it():
    def logpdf(x):
        for action in actions:
            action()
        return normal(x)

    actions = []
    sampler = ars.AdaptiveRejectionSampler(logpdf, check=False, rng=2)
    actions += [lambda: sampler.stats, lambda: pickle.dumps(sampler.envelope), sampler.__copy__]
    first = sampler.sample(2000)
    actions[:] = [lambda: sampler.sample(10**5)]
    with pytest.raises(RuntimeError, match="called the sampler"):
        sampler.sample(10**5)
    actions.clear()
    assert_exact(np.r_[first, sampler.sample(10**5)], stats.norm.cdf)


def test_logpdf_may_alter_any_array_that_it_can_reach():
    x0, scale, lower, result = np.zeros(3000), np.ones(3000), np.full(3000, -50.0), []

    def logpdf(x):
        values = normal(x)
        for array in (x0, scale, lower, x, *result):
            array.resize(1, refcheck=False)
        result[:] = [values]
        return values

    draws = ars.draw_batch(logpdf, x0, scale=scale, domain=(lower, None), rng=3)
    assert_exact(draws, stats.norm.cdf)


@pytest.mark.parametrize("method", ["log-concave", "log-scale", "unconstrained", "heavy-tailed", 0])
def test_any_values_at_all_end_in_a_draw_or_an_error(method):
    rng = np.random.default_rng(4)
    odd = [np.nan, np.inf, -np.inf, 0.0, 1e308, -1e308, 5e-324, 1e299, -1e299, 1e13]
    keywords = {"method": method} if method else {"integer": True}
    for share in np.tile([0.0, 0.02, 0.3, 1.0], 12):

        def wild(x, share=share):
            return rng.choice(odd) if rng.random() < share else -abs(x) * rng.uniform(1, 1 + share)

        for call in (ars.draw, lambda f, **more: ars.sample(f, 300, max_points=4, **more)):
            try:
                draws = call(
                    wild, dlogpdf=rng.choice([wild, None]), domain=(0, 9), rng=rng, **keywords
                )
            except ars.ARSError:
                continue
            assert np.all((np.asarray(draws) >= 0) & (np.asarray(draws) <= 9))


@pytest.mark.parametrize(
    "endless",
    [
        lambda sampler: [sampler.sample(10**7) is None for _ in range(3000)],
        lambda _: ars.draw_batch("-x^2", np.full(10**7, 1e100), scale=1e-100),
        lambda _: ars.AdaptiveRejectionSampler("-x^2").log_normalizer(1e-10),
    ],
    ids=["sample", "draw_batch", "log_normalizer"],
)
def test_ctrl_c_stops_a_native_loop(endless):
    sampler = ars.AdaptiveRejectionSampler(normal, rng=5)
    ars.sample("-x^2")
    timer = threading.Timer(0.2, _thread.interrupt_main)
    timer.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            endless(sampler)
    finally:
        timer.cancel()
    assert_exact(sampler.sample(20_000), stats.norm.cdf)
