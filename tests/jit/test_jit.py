"""`ars.jit.draw` inside the user's compiled code: arguments, exceptions, threads and caching."""

import math
import pickle
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.random import default_rng

import ars
from tests.support.scripts import run_script

numba = pytest.importorskip("numba")

from numba import njit  # noqa: E402

import ars.jit  # noqa: E402
from ars._targets.overflow.flags import flag_bits  # noqa: E402


@njit
def normal(x, mean):
    return -((x - mean) ** 2) / 2


@njit
def normal_slope(x, mean):
    return mean - x


@njit
def compiled(logpdf, dlogpdf, x0, scale, domain, args, rng):
    return ars.jit.draw(logpdf, dlogpdf, x0, scale, domain, args, rng)


def outcome(draw, *arguments):
    try:
        return pytest.approx(draw(*arguments, default_rng(1)), rel=1e-9)
    except Exception as error:
        return type(error), str(error), repr(error.__cause__)


def assert_as_interpreted(*arguments):
    """Return the draw or the error of the compiled call, having checked that it is `ars.draw`'s."""
    found, expected = outcome(compiled, *arguments), outcome(ars.jit.draw, *arguments)
    assert getattr(found, "expected", found) == expected
    return found


def test_only_two_names_are_public():
    assert ars.jit.__all__ == ["draw", "slice_step"]


def test_without_numba_the_import_names_the_extra(tmp_path):
    code = (
        "import sys; sys.modules['numba'] = None; import ars\n"
        "try: import ars.jit\nexcept ImportError as error: print(error)"
    )
    assert "pip install '.[jit]'" in run_script(code, tmp_path).stdout


@pytest.mark.parametrize("logpdf", [normal, normal.py_func])
def test_a_call_from_python_is_ars_draw(logpdf):
    found = ars.jit.draw(logpdf, normal_slope, 1, 2, (0, None), (3.0,), default_rng(1))
    keywords = {"dlogpdf": normal_slope, "scale": 2, "domain": (0, None), "args": (3.0,)}
    assert found == ars.draw(normal, 1, **keywords, rng=1)


def test_every_form_of_argument():
    def forms(absent, rng):
        maybe = None if absent else (2.0, 3.0)
        return [
            ars.jit.draw(normal, None, None, None, None, (1.0,), rng),
            ars.jit.draw(normal, normal_slope, 1, 2, (0, 5), (1.0,), rng),
            ars.jit.draw(normal, None, np.float32(1), np.uint8(2), (None, -1), (1.0,), rng),
            ars.jit.draw(normal, "secant", 0.0, 1.0, (4.0, None), (1.0,), rng),
            ars.jit.draw(normal, None, 0.0, 1.0, np.array([-2.0, -1.0]), (1.0,), rng),
            ars.jit.draw(normal, None, 0.0, 1.0, maybe, (1.0,), rng),
            ars.jit.draw(normal, None, scale=2, x0=3, rng=rng, args=(1.0,), domain=(None, None)),
        ]

    fast = njit(forms)
    for absent in False, True:
        assert fast(absent, default_rng(1)) == pytest.approx(forms(absent, default_rng(1)))


def test_arrays_tuples_and_defaults_in_args():
    @njit
    def likelihood(x, data, prior, weight=2.0):
        total = -prior[1] * (x - prior[0]) ** 2
        for value in data:
            total -= weight * (value - x) ** 2
        return total

    data = np.arange(5.0)
    found = assert_as_interpreted(likelihood, None, 0.0, 1.0, None, (data, (1, 0.5)))
    assert 1 < found.expected < 3


@pytest.mark.slow
def test_a_cfunc_as_logpdf():
    logpdf = numba.cfunc("float64(float64)")(lambda x: -x * x)
    assert abs(assert_as_interpreted(logpdf, None, 0.0, 1.0, None, ()).expected) < 4


@pytest.mark.parametrize(
    ("name", "x0", "scale", "domain"),
    [
        ("x0", math.nan, 1.0, (0.0, 1.0)),
        ("x0", -math.inf, 1.0, (0.0, 1.0)),
        *(("scale", 0.0, scale, (0.0, 1.0)) for scale in (0.0, -1.0, math.inf, math.nan)),
        *(("domain", 0.0, 1.0, ends) for ends in [(2.0, 1.0), (1.0, 1.0), (0.0, math.nan)]),
        ("domain", 0.0, 1.0, (1.0, math.nextafter(1.0, 2.0))),
    ],
)
def test_bad_values(name, x0, scale, domain):
    kind, message, _ = assert_as_interpreted(normal, normal_slope, x0, scale, domain, (0.0,))
    assert kind is ValueError
    assert message.startswith(name)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("logpdf", "-x*x"),
        ("dlogpdf", 1.0),
        ("x0", 1j),
        ("scale", "1"),
        ("domain", 1.0),
        ("domain", (0.0, 1.0, 2.0)),
        ("args", np.zeros(1)),
        ("rng", 1),
    ],
)
def test_bad_types(name, value):
    good = {"logpdf": normal, "dlogpdf": None, "x0": 0.0, "scale": 1.0, "domain": None}
    with pytest.raises(TypeError, match=f"^{name} must"):
        compiled(**good | {"args": (0.0,), "rng": default_rng(1), name: value})


def test_a_bad_name_or_length_shows_at_run_time():
    with pytest.raises(ValueError, match=r"^dlogpdf must"):
        compiled(normal, "central", 0.0, 1.0, np.array([0.0, 1.0]), (0.0,), default_rng(1))
    with pytest.raises(ValueError, match=r"^domain must"):
        compiled(normal, "secant", 0.0, 1.0, np.arange(3.0), (0.0,), default_rng(1))


def test_args_that_do_not_fit_fail_to_compile():
    with pytest.raises((numba.TypingError, TypeError), match="mean"):
        compiled(normal, None, 0.0, 1.0, None, (), default_rng(1))


@pytest.mark.parametrize(
    ("logpdf", "words"),
    [
        pytest.param(lambda x: 0, None, marks=pytest.mark.slow),
        pytest.param(
            lambda x: np.full(int(x > 0) + 1, -x * x), "shape (2,)", marks=pytest.mark.slow
        ),
        (lambda x: np.full(1, -x * x), None),
        pytest.param(lambda x: complex(-x * x, 0), None, marks=pytest.mark.slow),
        (lambda x: None if x > 0 else -x * x, "returned None"),
        (lambda x: "-1.5", "real number"),
    ],
    ids=["int", "array", "one element", "complex", "sometimes None", "text"],
)
def test_kinds_of_result(logpdf, words):
    found = assert_as_interpreted(njit(logpdf), None, 0.5, 1.0, (-1.0, 1.0), ())
    if words is None:
        assert -1 < found.expected < 1
    else:
        assert found[0] is ars.EvaluationError
        assert words in found[1]


POLE, OVERFLOW_FAR, OVERFLOW_NEAR, ALWAYS_ZERO, OWN, OWN_WITH_VALUE, BAD_SLOPE, FACTOR = range(8)


@njit
def troubled(x, trouble):
    if trouble == POLE:  # divides by zero at the guess
        return -x - 1 / x if x >= 0 else -math.inf
    if trouble == ALWAYS_ZERO:
        return -x * x / (trouble - ALWAYS_ZERO)
    if (trouble == OVERFLOW_FAR and x > 30) or (trouble == OVERFLOW_NEAR and x > 1):
        raise OverflowError("too large")
    if trouble == OWN:
        raise KeyError("the user's own")
    if trouble == OWN_WITH_VALUE:
        raise ValueError("the user's own", x)
    return -x * x / 2


@njit
def failing_slope(x, trouble):
    return 100 - x if trouble == FACTOR else x / (trouble - BAD_SLOPE)


@pytest.mark.parametrize("trouble", [POLE, OVERFLOW_FAR])
def test_a_math_error_where_there_is_no_mass_is_backed_off_from(trouble):
    found = assert_as_interpreted(troubled, None, 0.0, 100.0, None, (trouble,))
    assert abs(found.expected) < 20


@pytest.mark.parametrize(
    ("trouble", "kind", "words"),
    [
        (OVERFLOW_NEAR, ars.EvaluationError, "failed with OverflowError (too large)"),
        (ALWAYS_ZERO, ZeroDivisionError, "division by zero"),
        (OWN, KeyError, "the user's own"),
        (OWN_WITH_VALUE, ValueError, "0.0"),
    ],
)
def test_exceptions_of_logpdf(trouble, kind, words):
    found = assert_as_interpreted(troubled, None, 0.0, 100.0, None, (trouble,))
    assert found[0] is kind
    assert words in found[1]


@pytest.mark.parametrize("trouble", [BAD_SLOPE, FACTOR])
def test_a_bad_derivative_is_named(trouble):
    kind, message, _ = assert_as_interpreted(troubled, failing_slope, 0.0, 1.0, None, (trouble,))
    assert issubclass(kind, ars.ARSError)
    assert "dlogpdf" in message


@njit
def wide(x, form):
    if form == 0:  # -inf from 709.78 on, by overflow
        return x - np.log(1 + np.exp(x)) - x * x / 2e6
    if form == 1:  # -inf from 700 on, by an underflow that skips the noisy subnormal numbers
        return np.log(np.exp(-1000 * (max(x, 0.0) // 700))) - x * x / 2e6
    return np.log(max(700.0 - x, 0.0)) - x * x / 2e6  # a true edge


@pytest.mark.skipif(flag_bits() is None, reason="the processor's flags cannot be read")
@pytest.mark.parametrize("form", [0, 1])
def test_an_overflow_or_underflow_does_not_end_the_support(form):
    with pytest.raises(ars.EvaluationError, match="overflow or underflow") as caught:
        compiled(wide, None, 0.0, 1000.0, None, (form,), default_rng(1))
    assert isinstance(caught.value.__cause__, FloatingPointError)


def test_a_true_edge_is_not_blamed_for_an_earlier_overflow():
    assert wide(1000.0, 0) == -math.inf  # leaves the flag raised
    assert compiled(wide, None, 0.0, 1000.0, None, (2,), default_rng(1)) < 700


@pytest.mark.skipif(sys.platform != "linux", reason="known only for Linux")
def test_the_flags_can_be_read():
    assert flag_bits() is not None


def test_errors_pickle_and_hold_plain_evidence():
    with pytest.raises(ars.EvaluationError) as caught:
        compiled(troubled, None, 0.0, 100.0, None, (OVERFLOW_NEAR,), default_rng(1))
    twin = pickle.loads(pickle.dumps(caught.value))
    assert twin.points == pytest.approx((1.0,))
    assert type(twin.points[0]) is float


@njit(nogil=True, fastmath=True)
def guarded_walk(mean, steps, rng):
    x = 0.0
    for _ in range(steps):
        try:
            x = ars.jit.draw(normal, normal_slope, x, None, None, (mean,), rng)
        except Exception:
            return -1.0
    return x


def test_under_fastmath_and_try():
    assert guarded_walk(math.nan, 1, default_rng(1)) == -1.0
    expected = ars.draw(normal, 0.0, dlogpdf=normal_slope, args=(50.0,), rng=1)
    assert guarded_walk(50.0, 1, default_rng(1)) == pytest.approx(expected)


def test_the_users_own_exception_under_try():
    @njit
    def caught(data, rng):
        count = 0
        for _ in range(100):
            try:
                ars.jit.draw(troubled, None, data.copy()[0], None, None, (OWN,), rng)
            except Exception:
                count += 1
        return count

    assert caught(np.zeros(3), default_rng(1)) == 100


def test_threads_do_not_disturb_each_other():
    def walk(seed):
        return guarded_walk(50.0, 20_000, default_rng(seed))

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(walk, range(4))) == list(map(walk, range(4)))


CACHED = """
import numpy as np, ars, ars.jit
from numba import njit
from numba.core.runtime import rtsys

@njit(cache=True)
def logpdf(x, data):
    return -x - data[0] / x if x >= 0 else -np.inf

@njit(cache=True)
def walk(data, steps, rng):
    for _ in range(steps):
        x = ars.jit.draw(logpdf, None, 0.0, None, None, (data,), rng)
    return x

def allocations(steps):
    before = rtsys.get_allocation_stats().alloc
    print(walk(np.ones(1), steps, np.random.default_rng(1)))
    return rtsys.get_allocation_stats().alloc - before

walk(np.ones(1), 1, np.random.default_rng(1))
assert allocations(1000) == allocations(1)
try:
    walk(np.full(1, -1.0), 1000, np.random.default_rng(1))
except ars.ARSError as error:
    print(error)
print(sum(walk.stats.cache_hits.values()))
"""


def test_a_cached_caller_works_in_a_new_process_and_allocates_nothing(tmp_path):
    first, second = (
        run_script(
            CACHED, tmp_path, NUMBA_NRT_STATS="1", PYTHONWARNINGS="error"
        ).stdout.splitlines()
        for _ in range(2)
    )
    assert (first.pop(), second.pop()) == ("0", "1")
    assert first == second
    assert "logpdf" in first[-1]


PARALLEL = """
import numba, numpy as np, ars, ars.jit

@numba.njit
def logpdf(x, mean):
    return -((x - mean) ** 2) / 2

@numba.njit(parallel=True)
def draws(means, rngs, out):
    for i in numba.prange(len(means)):
        out[i] = ars.jit.draw(logpdf, None, None, None, None, (means[i],), rngs[np.intp(i)])

rngs, means, out = [np.random.default_rng(seed) for seed in range(8)], np.arange(8.0), np.empty(8)
draws(means, numba.typed.List(rngs), out)
assert np.allclose(out, [ars.draw(logpdf, args=(means[i],), rng=i) for i in range(8)])
means[-1] = np.nan
try:
    draws(means, numba.typed.List(rngs), out)
except SystemError:  # the iteration ran on the calling thread
    import traceback; traceback.print_exc()
"""


@pytest.mark.slow
def test_prange_draws_the_same_and_is_not_silent_about_an_error(tmp_path):
    assert "EvaluationError" in run_script(PARALLEL, tmp_path, NUMBA_NUM_THREADS="2").stderr


@pytest.mark.slow
def test_with_compilation_switched_off(tmp_path):
    code = (
        "import numba, ars.jit; f = numba.njit(lambda x: -x * x)\n"
        "print(numba.njit(lambda: ars.jit.draw(f, None, 0, 1, None, (), 1))())"
    )
    found = run_script(code, tmp_path, NUMBA_DISABLE_JIT="1").stdout
    assert float(found) == ars.draw(lambda x: -x * x, 0, rng=1)


def test_a_string_literal_in_args():
    logpdf = numba.njit(lambda x, kind, more: -x * x if kind == more[0] else -((x - 50) ** 2))

    @numba.njit
    def draw(rng):
        return ars.jit.draw(logpdf, None, 0.0, 1.0, None, ("a", ("b", 1)), rng)

    assert 45 < draw(np.random.default_rng(1)) < 55
