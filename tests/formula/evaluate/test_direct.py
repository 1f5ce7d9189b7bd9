"""Direct calls of a formula, which keep a machine from one call to the next."""

import inspect
import math
import pickle
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import special

from ars import Formula

GAMMA = Formula("(a - 1)*log(x) - b*x", params="a b")


@pytest.mark.parametrize(
    ("args", "named", "message"),
    [
        ((1.0,), {}, "missing a value for 'a' and 'b'"),
        ((1.0, 2, 3, 4), {}, "takes 3 arguments, but 4"),
        ((1.0, 2, 3), {"a": 2}, "multiple values for argument 'a'"),
        ((1.0, 2), {"c": 2}, "unexpected keyword argument 'c'"),
    ],
)
def test_wrong_arguments_are_named(args, named, message):
    for function in GAMMA, GAMMA.derivative:
        with pytest.raises(TypeError, match=message):
            function(*args, **named)


def test_any_name_serves_as_a_keyword():
    formula = Formula("self*x + args - named", params="self args named")
    assert formula(named=1, args=2, self=3, x=np.ones(2)).tolist() == [4, 4]


def test_the_derivative_passes_for_a_function():
    assert str(inspect.signature(GAMMA.derivative)) == "(x, a, b)"
    assert GAMMA.derivative.__name__ == "derivative"
    assert pickle.loads(pickle.dumps(GAMMA.derivative))(0.5, 3, 2) == 2


def test_no_call_sees_the_parameters_of_an_earlier_one():
    formula = Formula("-abs(x - a) - 2*abs(x - b)", params="a b")
    for a, b, slope in (0, 5, 1), (7, 5, -3), (7, 9, 1):
        assert formula.derivative(a, a, b) == slope  # at a kink, which takes a second machine


def test_threads_do_not_share_a_machine():
    formula = Formula("a*trigamma(x) + a", params="a")  # which calls Python, where threads switch

    def work(a):
        return {formula(1.0, a) for _ in range(300)}

    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    try:
        with ThreadPoolExecutor(4) as pool:
            found = list(pool.map(work, range(4)))
    finally:
        sys.setswitchinterval(interval)
    for a, values in enumerate(found):
        assert list(values) == pytest.approx([a * (math.pi**2 / 6 + 1)])


def test_a_call_within_a_call():
    formula = Formula("a*x + min(gammaln(x), a) + a", params="a")
    inner = []
    with warnings.catch_warnings(), special.errstate(singular="warn"):
        warnings.simplefilter("always")
        warnings.showwarning = lambda *_: inner.append(formula(1.0, 100.0))
        assert formula(0.0, 3.0) == 6
    assert set(inner) == {200}


def test_a_call_after_an_error():
    formula = Formula("gammaln(x)")
    with special.errstate(singular="raise"), pytest.raises(special.SpecialFunctionError):
        formula(0.0)
    assert formula(3.0) == pytest.approx(math.log(2))


def test_a_branch_not_taken_leaves_no_flag():
    with np.errstate(all="raise"):
        assert np.vectorize(Formula("log(x) if x > 0 else 0"))([-1.0, 0, 1]).tolist() == [0] * 3


def test_values_need_no_sympy():
    code = """
import sys, ars
from ars._formula.formula import program_of
formula = ars.Formula("a*log(x) - exp(x) - lgamma(a)", params="a")
formula(1.0, 2), formula([1.0, 2.0], 2)
program_of(formula, 1).bind((2.0,), 3, reused=True, slopes=False).evaluate([0, 1, 900])
assert "sympy" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", code], check=True)
