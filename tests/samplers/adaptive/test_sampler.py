"""What `AdaptiveRejectionSampler` promises besides the distribution of its draws."""

import contextlib
import copy
import dataclasses
import math
import pickle
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import special, stats

import ars
from tests.support.cases import EXACT, SLOPES
from tests.support.gof import assert_exact

pandas = pytest.importorskip("pandas")

each_source = pytest.mark.parametrize("slopes", SLOPES)
REQUESTS = [None, 3, None, 100, 5000, None, 50_000, 1]


def normal(x, mean=0.0, sd=1.0):
    return -(((x - mean) / sd) ** 2) / 2


def slope(x):
    return -x


def serve(sampler, requests=REQUESTS):
    return np.hstack([sampler.sample(size) for size in requests])


class Recorder:
    """A standard normal that notes its calls, and raises at the chosen ones."""

    def __init__(self, interrupts=()):
        self.calls, self.interrupts = [], interrupts

    def __call__(self, x):
        self.calls.append(x)
        if len(self.calls) in self.interrupts:
            raise KeyboardInterrupt
        return normal(x)


@pytest.mark.parametrize(
    ("size", "shape"),
    [(0, (0,)), (5, (5,)), ((), ()), ((2, 3), (2, 3)), ([4, 0], (4, 0)), (np.int8(2), (2,))],
)
def test_shapes(size, shape):
    draws = ars.sample(normal, size)
    assert (draws.shape, draws.dtype) == (shape, np.float64)


def test_single_draws_are_floats():
    sampler = ars.AdaptiveRejectionSampler(lambda x: -np.square(x), rng=1)
    assert {type(sampler.sample()) for _ in range(500)} == {float}
    assert type(ars.draw(lambda x: -np.square(x), np.float32(1), scale=2)) is float


def test_args_reach_both_functions():
    draws = ars.sample(
        normal, 5000, dlogpdf=lambda x, mean, sd: (mean - x) / sd**2, args=(7, 3), rng=2
    )
    assert_exact(draws, stats.norm(7, 3).cdf)


def test_a_seed_fixes_the_draws():
    def draws(rng):
        return serve(ars.AdaptiveRejectionSampler(normal, rng=rng))

    assert np.array_equal(draws(3), draws(np.random.default_rng(3)))
    assert np.array_equal(draws(3), draws(np.random.SeedSequence(3)))
    assert not np.any(draws(3) == draws(4))
    assert ars.draw(normal, rng=3) == ars.draw(normal, rng=3)


@each_source
@pytest.mark.parametrize("check", [False, True])
def test_evaluations_are_counted_floats_and_never_repeat(slopes, check):
    logpdf = Recorder()
    sampler = ars.AdaptiveRejectionSampler(
        logpdf, dlogpdf=slope if slopes == "derivative" else slopes, check=check, rng=5
    )
    draws = serve(sampler)
    counts = sampler.stats
    assert counts.evaluations == len(logpdf.calls) == len(set(logpdf.calls))
    assert {type(x) for x in logpdf.calls} == {float}
    assert counts.squeezed < counts.accepted == len(draws) < counts.proposed
    assert counts.acceptance_rate == counts.accepted / counts.proposed
    assert counts.squeeze_rate == counts.squeezed / counts.proposed
    if not check:
        assert sampler.envelope.points.tolist() == sorted(logpdf.calls)


def test_logpdf_is_never_called_on_a_bound():
    logpdf = Recorder()
    ars.sample(logpdf, 10_000, initial_points=[0, 1e-12], domain=(0, 1e-12), rng=6)
    assert 0 < min(logpdf.calls) < max(logpdf.calls) < 1e-12


def test_rates_on_a_full_hull_are_the_ratios_of_its_masses():
    sampler = ars.AdaptiveRejectionSampler(normal, [-1, 0, 1], dlogpdf=slope, max_points=3, rng=7)
    sampler.sample(30_000)
    counts, envelope = sampler.stats, sampler.envelope
    error = 5 * 0.5 / math.sqrt(counts.proposed)  # five standard errors, at most
    assert counts.squeeze_rate == pytest.approx(envelope.squeeze_ratio, abs=error)
    acceptance = math.sqrt(2 * math.pi) / math.exp(envelope.log_upper_mass)
    assert counts.acceptance_rate == pytest.approx(acceptance, abs=error)


@pytest.mark.parametrize(
    ("starts", "size", "runs", "most"),
    [
        # Gilks and Wild (1992), table 1, plus 0.2
        ((-0.5, 0.5), 1, 3000, 3.3),
        ((-1, 1), 1, 3000, 3.0),
        ((-2, 2), 1, 3000, 3.5),
        ((-10, 10), 1, 3000, 5.3),
        ((-9, 1), 1, 3000, 4.5),
        (None, 1000, 50, 45),
        (None, 1_000_000, 3, 1000),
    ],
)
def test_evaluations_are_few(starts, size, runs, most):
    rng, total = np.random.default_rng(8), 0
    for _ in range(runs):
        sampler = ars.AdaptiveRejectionSampler(normal, starts, dlogpdf=slope, check=False, rng=rng)
        sampler.sample(size)
        total += sampler.stats.evaluations
    assert total / runs <= most


def test_the_cost_of_a_bad_guess_is_logarithmic():
    for x0, scale in (1e12, 1), (0, 1e-12), (0, 1e12), (-1e12, 1e-12):
        logpdf = Recorder()
        ars.draw(logpdf, x0, scale=scale, rng=9)
        assert len(logpdf.calls) < 200


@pytest.mark.parametrize("name", ["noisy tail", "underflow", "overflow", "domain forgotten"])
def test_a_failure_at_a_vast_distance_is_closed_in_on_by_magnitudes(name):
    calls = []

    def logpdf(x):
        calls.append(x)
        return EXACT[name].logpdf(x)

    ars.draw(logpdf, 1e300, scale=1e300, rng=9)
    assert len(calls) < 200  # plain halving takes about 1,000 on each side


def test_snapshots_do_not_change():
    sampler = ars.AdaptiveRejectionSampler(normal, rng=10)
    envelope, counts = sampler.envelope, sampler.stats
    points, mass = envelope.points.copy(), envelope.log_upper_mass
    sampler.sample(1000)
    assert np.array_equal(envelope.points, points)
    assert envelope.log_upper_mass == mass > sampler.envelope.log_upper_mass
    assert counts.accepted == 0
    assert math.isnan(counts.acceptance_rate)
    with pytest.raises(ValueError, match="read-only"):
        envelope.points[0] = 0
    with pytest.raises(AttributeError):
        envelope.points = points
    with pytest.raises(dataclasses.FrozenInstanceError):
        counts.accepted = 1


def test_an_envelope_known_in_closed_form():
    envelope = ars.AdaptiveRejectionSampler(normal, [-1, 1], dlogpdf=slope, check=False).envelope
    envelope = pickle.loads(pickle.dumps(envelope))
    x = np.array([[-3, -1], [0.25, 9]])
    assert envelope.upper(x) == pytest.approx(0.5 - np.abs(x))
    assert envelope.lower(x).tolist() == [[-math.inf, -0.5], [-0.5, -math.inf]]
    assert envelope.log_upper_mass == pytest.approx(0.5 + math.log(2))
    assert envelope.log_lower_mass == pytest.approx(-0.5 + math.log(2))
    u = np.array([0, 1e-200, 0.1, 0.5, 0.8, 1, 1.5, math.nan])
    assert envelope.ppf(u) == pytest.approx(stats.laplace.ppf(u), abs=1e-9, nan_ok=True)
    assert np.ndim(envelope.upper(0)) == np.ndim(envelope.ppf(0.3)) == 0
    assert envelope.upper([-math.inf, math.inf]).tolist() == [-math.inf, -math.inf]


def test_the_envelope_is_nil_outside_the_domain():
    envelope = ars.AdaptiveRejectionSampler(normal, domain=(1, 2)).envelope
    assert envelope.domain == (1, 2)
    assert envelope.upper([0.99, 2.01]).tolist() == [-math.inf, -math.inf]


LOG_INTEGRALS = {
    "normal": math.log(2 * math.pi) / 2,
    "tiny scale": math.log(2e-10 * math.pi) / 2,
    "distant mode": math.log(2 * math.pi) / 2 - 1e4,
    "far tail": math.log(2 * math.pi) / 2 + special.log_ndtr(-35),
    "sharp beta": special.betaln(500, 300),
    "linear": math.log(30),
    "flat": math.log(19),
    "laplace": math.log(200),
    "domain too wide": special.betaln(3, 4),
    "domain forgotten, math": math.log(2),
    "overflow": 0.0,
    "steep up to an edge": -3000 - math.log(1e4),
}


@each_source
@pytest.mark.parametrize("name", LOG_INTEGRALS)
def test_log_normalizer_brackets_the_integral(name, slopes):
    sampler = EXACT[name].sampler(slopes)
    for tol in 1.0, 1e-3, 1e-6:
        low, high = sampler.log_normalizer(tol)
        assert low <= LOG_INTEGRALS[name] <= high <= low + tol


def test_log_normalizer_refuses_what_it_cannot_reach():
    for tol in 0, -1, math.nan, 1e-300:
        with pytest.raises(ValueError, match="tol"):
            ars.AdaptiveRejectionSampler(normal).log_normalizer(tol)
    sampler = EXACT["huge offset"].sampler("secant")
    with pytest.raises(ValueError, match="constant"):
        sampler.log_normalizer(1e-9)
    low, high = sampler.log_normalizer()
    assert low <= 1e9 + LOG_INTEGRALS["normal"] <= high <= low + 1e-6


def test_looking_leaves_the_draws_as_they_were():
    plain, watched = (ars.AdaptiveRejectionSampler(normal, rng=11) for _ in range(2))
    for size in REQUESTS:
        watched.log_normalizer(1e-3)
        assert f"{watched.stats.accepted} draws" in repr(watched)
        assert f"{len(watched.envelope.points)} points" in repr(watched.envelope)
        assert np.array_equal(plain.sample(size), watched.sample(size))


@pytest.mark.parametrize(
    "clone", [lambda s: pickle.loads(pickle.dumps(s)), copy.deepcopy, copy.copy]
)
@pytest.mark.parametrize("done", range(len(REQUESTS)))
def test_a_copy_goes_on_with_the_same_stream(clone, done):
    sampler = ars.AdaptiveRejectionSampler(normal, args=(3.0,), domain=(0, None), rng=12)
    serve(sampler, [0, *REQUESTS[:done]])
    twin = clone(sampler)
    assert np.array_equal(serve(twin), serve(sampler))
    assert twin.stats == sampler.stats


def test_samplers_pickled_together_still_share_their_generator():
    rng = np.random.default_rng(12)
    pair = [ars.AdaptiveRejectionSampler(normal, rng=rng) for _ in range(2)]
    twins = pickle.loads(pickle.dumps(pair))
    assert [twin.sample() for twin in twins] == [sampler.sample() for sampler in pair]


def test_threads_may_share_a_sampler():
    sampler = ars.AdaptiveRejectionSampler(normal, rng=13)
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    try:
        with ThreadPoolExecutor(4) as pool:
            draws = np.hstack(list(pool.map(sampler.sample, [None] * 2000 + [50, 5000] * 10)))
    finally:
        sys.setswitchinterval(interval)
    assert len(np.unique(draws)) == len(draws) == sampler.stats.accepted
    assert_exact(draws, stats.norm.cdf)


@each_source
def test_an_interrupt_leaves_the_sampler_exact(slopes):
    logpdf = Recorder(interrupts=range(20, 200, 3))
    sampler = ars.AdaptiveRejectionSampler(
        logpdf, dlogpdf=slope if slopes == "derivative" else slopes, check=False, rng=14
    )
    interrupts = 0
    while len(logpdf.calls) < 200:
        try:
            serve(sampler)
        except KeyboardInterrupt:
            interrupts += 1
    assert interrupts == 60
    assert sampler.stats.evaluations == len(logpdf.calls)
    assert_exact(serve(sampler), stats.norm.cdf)


@pytest.mark.parametrize(
    ("samplers", "requests", "max_points"),
    [
        (4000, [None] * 5, 100),
        (1, [None] * 20_000, 5),
        (1, [3] * 7000, 5),
        (300, [40, None] * 2, 5),
    ],
)
def test_retrying_after_an_error_is_unbiased(samplers, requests, max_points):
    """Dropping the candidate, or the request, that met the error would favour the squeezed."""
    rng, draws, failure_rate = np.random.default_rng(16), [], 0

    def flaky(x):
        if rng.random() < failure_rate:
            raise TimeoutError
        return normal(x)

    for _ in range(samplers):
        failure_rate = 0
        sampler = ars.AdaptiveRejectionSampler(flaky, max_points=max_points, check=False, rng=rng)
        failure_rate, total = 0.5, len(draws) + len(requests)
        while len(draws) < total:
            with contextlib.suppress(TimeoutError):
                draws.append(sampler.sample(requests[len(draws) - total]))
    assert_exact(np.hstack(draws), stats.norm.cdf)


def test_an_interrupted_request_is_taken_up_again():
    calm, troubled = (
        ars.AdaptiveRejectionSampler(logpdf, check=False, rng=17)
        for logpdf in [Recorder(), Recorder()]
    )
    expected = calm.sample(50_000)
    troubled._inputs[0].interrupts = [calm.stats.evaluations - 5]
    with pytest.raises(KeyboardInterrupt):
        troubled.sample(50_000)
    assert np.array_equal(serve(troubled, [None, 20_000, None, 29_998]), expected)


@each_source
def test_very_many_starting_points(slopes):
    dlogpdf = slope if slopes == "derivative" else slopes
    sampler = ars.AdaptiveRejectionSampler(
        normal, np.linspace(0, 3, 10_000), dlogpdf=dlogpdf, rng=18
    )
    assert len(sampler.envelope.points) <= 10_000
    assert_exact(sampler.sample(300), stats.norm.cdf)


def test_the_callers_floating_point_settings_are_kept():
    case = EXACT["overflow, numpy"]
    with np.errstate(all="raise"):
        sampler = case.sampler("derivative", rng=15)
        serve(sampler), sampler.log_normalizer(1e-3), repr(sampler), sampler.envelope.ppf(0.1)
        ars.draw(case.logpdf, 1e4)
        assert set(np.geterr().values()) == {"raise"}


def test_a_frame_of_starting_points():
    frame = pandas.DataFrame({"x": [-1.0, 2.0]})
    sampler = ars.AdaptiveRejectionSampler(normal, frame, dlogpdf=np.negative, check=False)
    assert sampler.envelope.points.tolist() == [-1, 2]


def test_thirty_thousand_geometric_starting_points():
    starts = np.geomspace(1e-6, 1e3, 30_000)
    draws = ars.sample(
        lambda x: -x, 5000, initial_points=starts, domain=(0, None), max_points=30_000, rng=9
    )
    assert_exact(draws, stats.expon.cdf)


def test_a_subclass_written_without_the_new_names():
    class Sampler(ars.AdaptiveRejectionSampler):
        def __init__(self, logpdf, points=None, *, dlogpdf, domain, args, rng, max_points, check):
            self.method = "mine"
            super().__init__(logpdf, points, rng=rng)

    keywords = dict.fromkeys(["dlogpdf", "domain", "args", "rng", "max_points", "check"])
    assert Sampler(normal, **keywords)._restart(1).method == "mine"
