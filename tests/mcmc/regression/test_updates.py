"""Each update of a regression keeps the joint distribution, alone and together with the others."""

from functools import partial

import pytest

import ars
from ars._mcmc.regression.sweep.along_lines import AlongLines
from ars._mcmc.regression.sweep.gauge import WhenShrunk
from ars._mcmc.regression.sweep.one_parameter import GivenTheRest
from ars._mcmc.regression.sweep.rescaling import Interweave, NestedRescale
from ars._mcmc.regression.sweep.reshaping import Reshape
from tests.support.joint_law import CASES, joint_failures, planned, steps_of, whole_vector_step

pytestmark = pytest.mark.skipif(not ars.compiled, reason="takes minutes when interpreted")
sizes = pytest.mark.parametrize("count", [2000, pytest.param(50_000, marks=pytest.mark.slow)])

KINDS = {
    "nested": [AlongLines, GivenTheRest, Interweave, NestedRescale, WhenShrunk],
    "correlated": [AlongLines, GivenTheRest, Interweave, Reshape, WhenShrunk],
    "heavy": [AlongLines, GivenTheRest, Interweave, WhenShrunk],
    "plain": [AlongLines],
}


@sizes
@pytest.mark.parametrize(("name", "kind"), [(name, k) for name in KINDS for k in KINDS[name]])
def test_each_update_alone(name, kind, count):
    steps = steps_of(name, kind)
    assert steps
    for step in steps:
        if kind is WhenShrunk:  # so that it is often taken
            step = partial(step, limits=[0.6] * len(step.keywords["places"]))
        assert not joint_failures(name, [step], count), step


@sizes
@pytest.mark.parametrize("name", CASES)
def test_all_updates_together(name, count):
    steps = planned(name).walker.steps
    assert {step.func for step in steps} == set(KINDS[name])
    assert not joint_failures(name, steps, count)


@sizes
@pytest.mark.parametrize(
    "keywords",
    [
        {"shift": 1.0, "spread": 0.8, "steps": 5},
        {"shift": 1.0, "spread": 0.8, "steps": 2, "line_rate": 1.5},
        {"shift": -0.5, "spread": 0.4, "steps": 30},
        {"shift": 0.0, "spread": 0.2, "steps": 1, "heavy": -16.0},
    ],
    ids=["alone", "with lines", "a poor proposal", "among heavy points"],
)
def test_whole_vector_steps(keywords, count):
    assert not joint_failures("plain", [whole_vector_step(**keywords)], count)
