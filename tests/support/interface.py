"""The public interface of the ``ars`` in use, as JSON: python -m tests.support.interface

Its output at each release is kept in tests/released, beside that release's examples.
"""

import importlib
import inspect
import json

import ars


def instances():
    """One object of each public class, and of each class that those hand out."""
    sampler = ars.AdaptiveRejectionSampler("-x^2", rng=1)
    box = ars.Box(-1, 1)
    rejection = ars.RejectionSampler("-x^2", box, rng=1)
    rejection.sample(100)
    errors = [value for value in vars(ars).values() if isinstance(value, type)]
    errors = [kind("message") for kind in errors if issubclass(kind, Exception)]
    others = ars.Formula("-x^2"), ars.Proposal(box.sample, box.logpdf), rejection.diagnostics
    regression = ars.Regression("-x^2", [[1.0]])
    found = sampler, sampler.envelope, sampler.stats, box, rejection, regression, *others, *errors
    return {type(each).__name__: each for each in found}


def parameters(function):
    """The name, kind and default of each parameter."""
    return [
        f"{p.name} {p.kind.name}" + ("" if p.default is p.empty else f" = {p.default!r}")
        for p in inspect.signature(function).parameters.values()
    ]


def describe(value):
    return parameters(value) if callable(value) else None


def main():
    found = {}
    for module in map(importlib.import_module, ["ars", "ars.jit", "ars.plot"]):
        for name in module.__all__:
            found[f"{module.__name__}.{name}"] = describe(getattr(module, name))
    for kind, each in instances().items():
        for name in dir(each):
            if (name[0] != "_" or name == "__call__") and not hasattr(ValueError(), name):
                found[f"{kind}.{name}"] = describe(getattr(each, name))
    found["ars.Envelope"] = None  # only samplers construct one
    print(
        "{",
        ",\n".join(f"{json.dumps(k)}: {json.dumps(v)}" for k, v in found.items()),
        "}",
        sep="\n",
    )


if __name__ == "__main__":
    main()
