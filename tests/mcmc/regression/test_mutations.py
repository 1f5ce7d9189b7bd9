"""Break each update of a regression in a small way, and demand that the joint test shows it."""

import pytest

import ars
from ars._mcmc.regression.sweep.along_lines import AlongLines
from ars._mcmc.regression.sweep.normal import NormalBlock
from ars._mcmc.regression.sweep.one_parameter import GivenTheRest, ParameterUpdate
from ars._mcmc.regression.sweep.rescaling import Interweave, NestedRescale
from ars._mcmc.regression.sweep.reshaping import Reshape
from ars._mcmc.regression.sweep.whole_vector import WholeVector
from tests.support.joint_law import joint_failures, planned, steps_of, whole_vector_step
from tests.support.mutation import assert_pass_interpreted

pytestmark = pytest.mark.slow

COUNTS = 2000, 8000  # The right updates pass at 2,000 and at 50,000.


@pytest.mark.skipif(not ars.compiled, reason="they run in this process")
def test_every_mutation_is_caught():
    assert_pass_interpreted(__file__, "-m", "slow")


def lines(name, number):
    return lambda: steps_of(name, AlongLines)[number]


def of_kind(name, kind, number):
    return lambda: steps_of(name, kind)[number]


# The case, the step, the method, and what is replaced in it by what.
MUTATIONS = {
    "levels: a prior too weak": (
        *("nested", lines("nested", 1), NormalBlock, "along"),
        *("slope * self.precision[0], curv", "0.6 * slope * self.precision[0], 0.6 * curv"),
    ),
    "correlated levels: no cross term": (
        *("correlated", lines("correlated", 0), NormalBlock, "along"),
        *("2.0 * weights[i] * weights[j]", "0.0"),
    ),
    "centring of effects: too little noise": (
        *("nested", lines("nested", 2), AlongLines, "draw"),
        *("noise = standard", "noise = 0.8 * standard"),
    ),
    "centring of coefficients: the effects' prior lost": (
        *("nested", lines("nested", 4), AlongLines, "_find_parabola"),
        *("self.pulls[slot] += ", "self.pulls[slot] += 0.5 * "),
    ),
    "coefficients: stale predictors": (
        *("plain", lines("plain", 0), AlongLines, "_shift"),
        *("paces.add(line, step,", "paces.add(line, 0.7 * step,"),
    ),
    "a scale: the log's Jacobian lost": (
        *("nested", of_kind("nested", GivenTheRest, 0), ParameterUpdate, "_height"),
        *("height += place", "height += 0.0"),
    ),
    "a correlation: one level too few": (
        *("correlated", of_kind("correlated", GivenTheRest, 0), NormalBlock, "log_density"),
        *("self.levels * log", "(self.levels - 1) * log"),
    ),
    "an integer unknown: rounded down": (
        *("heavy", of_kind("heavy", GivenTheRest, 1), ParameterUpdate, "draw"),
        *("uniform(self.space.bits) - 0.5", "uniform(self.space.bits) - 0.9"),
    ),
    "interweaving: one power of the Jacobian lost": (
        *("nested", of_kind("nested", Interweave, 0), Interweave, "evaluate"),
        *("= self.space.loglik.value,", "= self.space.loglik.value - np.log(value),"),
    ),
    "nested rescaling: one power of the Jacobian lost": (
        *("nested", of_kind("nested", NestedRescale, 0), NestedRescale, "evaluate"),
        *(
            "    return 0",
            "    self.value += np.log(value)\n    self.slope += 1 / value\n    return 0",
        ),
    ),
    "reshaping: one power of the Jacobian lost": (
        *("correlated", of_kind("correlated", Reshape, 0), Reshape, "evaluate"),
        *("power * log(value)", "(power - 1) * log(value)"),
    ),
    "whole vector: the proposal's density is wrong": (
        *("plain", lambda: whole_vector_step(1.0, 0.8, steps=10), WholeVector, "_log_proposal"),
        *("(self.df + self.size)", "(self.df - 2)"),
    ),
    "whole vector: heavy points may become light": (
        *("plain", lambda: whole_vector_step(0.0, 0.2, steps=1, heavy=-16.0)),
        *(WholeVector, "_move_among_heavy", "if weight > self.heavy", "if True"),
    ),
}


@pytest.mark.parametrize("mutation", MUTATIONS)
def test_a_mutation_is_caught(mutation, mutate):
    name, step, *change = MUTATIONS[mutation]
    planned(name)
    mutate(*change)
    assert any(joint_failures(name, [step()], count) for count in COUNTS)
