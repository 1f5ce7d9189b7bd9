"""Run a user's program, and keep what ars returned to it, even where it throws that away."""

import contextlib
import functools
import inspect
import io
import runpy
from collections import defaultdict
from typing import Any, NamedTuple
from unittest import mock

import numpy as np

import ars

FUNCTIONS = "sample", "draw", "draw_batch", "slice_step", "gibbs"
SAMPLERS = "AdaptiveRejectionSampler", "RejectionSampler"


class Call(NamedTuple):
    owner: Any  # the first argument: the object of a method, or the target of a function
    keywords: dict
    result: Any


class ProgramRun(NamedTuple):
    release: str
    names: dict  # the globals that it left
    printed: str
    calls: dict  # those that returned, in order, by names such as "Regression.sweep"

    def results(self, name):
        return [call.result for call in self.calls[name]]


def run_program(path, release):
    """Run ``path`` as a script. A call that it makes without a seed is given one."""
    calls, rng = defaultdict(list), np.random.default_rng(1)

    def recorded(function, name):
        takes_seed = name.partition(".")[0] not in SAMPLERS

        @functools.wraps(function)
        def record(owner, *args, **keywords):
            if inspect.currentframe().f_back.f_code.co_filename != str(path):
                return function(owner, *args, **keywords)  # ars is calling itself
            if takes_seed and keywords.get("rng") is None:
                keywords["rng"] = rng
            result = function(owner, *args, **keywords)
            calls[name].append(Call(owner, keywords, result))
            return result

        return record

    watched = [(ars, name, name) for name in FUNCTIONS]
    watched += [(getattr(ars, kind), "sample", f"{kind}.sample") for kind in SAMPLERS]
    watched += [(ars.Regression, name, f"Regression.{name}") for name in ("sample", "sweep")]
    with contextlib.ExitStack() as stack:
        for home, attribute, name in watched:
            recorder = recorded(getattr(home, attribute), name)
            stack.enter_context(mock.patch.object(home, attribute, recorder))
        printed = stack.enter_context(contextlib.redirect_stdout(io.StringIO()))
        names = runpy.run_path(str(path), run_name="__main__")
    return ProgramRun(release, names, printed.getvalue(), calls)
