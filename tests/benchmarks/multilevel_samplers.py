"""One run of one sampler on a multilevel model. `bench_multilevel` starts each in a new process.

Every model here has random intercepts, normal coefficients and half-normal(1) scales. A sampler
returns its draws of the coefficients, scales and effects, as (chains, draws, parameters), its CPU
seconds with warm-up, and its CPU seconds of compiling. None is charged for its imports.
"""

import json
import logging
import os
import subprocess
import sys
import tempfile
from pathlib import Path

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", JAX_ENABLE_X64="1")
os.environ["XLA_FLAGS"] = "--xla_cpu_multi_thread_eigen=false"

import numpy as np

from tests.benchmarks.timing import clock
from tests.support import multilevel_cases


def plain_data(case):
    """The design, the response, the trials if any, and each factor's codes, as arrays."""
    response, *trials = (np.asarray(column, dtype=int) for column in case.args)
    codes = {
        key: np.unique(given["groups"], return_inverse=True)[1]
        for key, given in case.factors.items()
    }
    return case.design.to_numpy(), response, trials[0] if trials else None, codes


def joined(draws, case, form):
    """Put the named draws side by side, with non-centred effects multiplied by their scale."""
    parts = [np.asarray(draws["coefficients"])]
    for key in case.factors:
        scale, effects = np.asarray(draws[f"{key}_scale"])[..., None], np.asarray(draws[key])
        parts += [scale, effects * scale if form == "non-centred" else effects]
    return np.concatenate(parts, axis=2)


def by_ars(case, form, chains, draws, tune):
    """The warm-up is the default one. What is called compiling is the loading of libraries."""
    began = clock()
    multilevel_cases.crossed(20, 3).model().fit(4, burn=0, chains=1)
    ready = clock()
    fit = case.model().fit(draws, chains=chains, rng=1)
    seconds = clock() - ready
    return joined(fit, case, form), seconds, ready - began


def by_nutpie(case, form, chains, draws, tune):
    import nutpie
    import pymc

    design, response, trials, codes = plain_data(case)
    began = clock()
    with pymc.Model() as model:
        beta = pymc.Normal("coefficients", 0, case.coefficient_sd, shape=design.shape[1])
        eta = pymc.math.dot(design, beta)
        for key, code in codes.items():
            scale, levels = pymc.HalfNormal(f"{key}_scale", 1), int(code.max()) + 1
            if form == "centred":
                eta += pymc.Normal(key, 0, scale, shape=levels)[code]
            else:
                eta += (scale * pymc.Normal(key, 0, 1, shape=levels))[code]
        if case.family == "poisson":
            pymc.Poisson("y", pymc.math.exp(eta), observed=response)
        elif case.family == "binomial":
            pymc.Binomial("y", trials, logit_p=eta, observed=response)
        else:
            pymc.Bernoulli("y", logit_p=eta, observed=response)
    compiled = nutpie.compile_pymc_model(model)
    options = {"cores": 1, "seed": 1, "progress_bar": False, "save_warmup": False}
    nutpie.sample(compiled, draws=1, tune=1, chains=1, maxdepth=1, **options)  # loads its writers
    ready = clock()
    trace = nutpie.sample(compiled, draws=draws, tune=tune, chains=chains, **options)
    seconds = clock() - ready
    return joined(trace.posterior, case, form), seconds, ready - began


def by_numpyro(case, form, chains, draws, tune):
    import jax
    import numpyro
    from numpyro import distributions as laws

    design, response, trials, codes = plain_data(case)

    def model():
        prior = laws.Normal(0, case.coefficient_sd).expand([design.shape[1]])
        eta = jax.numpy.dot(design, numpyro.sample("coefficients", prior))
        for key, code in codes.items():
            scale = numpyro.sample(f"{key}_scale", laws.HalfNormal(1))
            spread, multiplier = (scale, 1.0) if form == "centred" else (1.0, scale)
            effects = numpyro.sample(key, laws.Normal(0, spread).expand([int(code.max()) + 1]))
            eta += (multiplier * effects)[code]
        # Terms that are free of the parameters are left out, which spares NumPyro some work.
        if case.family == "poisson":
            cumulant = jax.numpy.exp(eta)
        else:
            cumulant = (1 if trials is None else trials) * jax.nn.softplus(eta)
        numpyro.factor("y", (response * eta - cumulant).sum())

    def chain(key):
        kernel = numpyro.infer.NUTS(model)

        def step(state, _):
            state = kernel.sample(state, (), {})
            return state, state.z

        free = jax.lax.scan(step, kernel.init(key, tune), length=tune + draws)[1]
        return {
            name: jax.numpy.exp(z[tune:]) if name.endswith("_scale") else z[tune:]
            for name, z in free.items()
        }

    began, keys = clock(), jax.random.split(jax.random.PRNGKey(1), chains)
    compiled = jax.jit(chain).lower(keys[0]).compile()
    ready = clock()
    paths = [jax.block_until_ready(compiled(key)) for key in keys]
    seconds = clock() - ready
    named = {name: np.array([path[name] for path in paths]) for name in paths[0]}
    return joined(named, case, form), seconds, ready - began


JAGS_LIKELIHOODS = {
    "poisson": "log(m[i]) <- eta[i]\n y[i] ~ dpois(m[i])",
    "binomial": "logit(m[i]) <- eta[i]\n y[i] ~ dbin(m[i], trials[i])",
    "bernoulli": "logit(m[i]) <- eta[i]\n y[i] ~ dbern(m[i])",
}


def jags_model(case):
    """The text of the model, its data, and the nodes in the order of `joined`."""
    design, response, trials, codes = plain_data(case)
    data = {"y": response} | ({} if trials is None else {"trials": trials})
    terms, priors, nodes = [], [], ["beta"]
    for j, column in enumerate(design.T, 1):
        data[f"x{j}"] = column
        terms.append(f"beta[{j}] * x{j}[i]")
        priors.append(f"beta[{j}] ~ dnorm(0, {case.coefficient_sd**-2})")
    for j, code in enumerate(codes.values()):
        data[f"g{j}"] = code + 1
        terms.append(f"u{j}[g{j}[i]]")
        priors.append(f"s{j} ~ dnorm(0, 1) T(0,)")
        priors.append(f"for (l in 1:{code.max() + 1}) {{ u{j}[l] ~ dnorm(0, 1 / s{j}^2) }}")
        nodes += [f"s{j}", f"u{j}"]
    rows = f"eta[i] <- {' + '.join(terms)}\n {JAGS_LIKELIHOODS[case.family]}"
    lines = ["model {", f"for (i in 1:{len(response)}) {{ {rows} }}", *priors, "}"]
    return "\n".join(lines), data, nodes


def by_jags(case, form, chains, draws, tune):
    """Its compiling is timed in a run that stops before the first update."""
    text, data, nodes = jags_model(case)
    set_up = ["load glm", "model in model.bug", "data in data.R", f"compile, nchains({chains})"]
    set_up += [f"parameters in start{at}.R, chain({at})" for at in range(1, chains + 1)]
    set_up.append("initialize")
    sampling = [f"update {tune}", *(f"monitor {node}" for node in nodes), f"update {draws}"]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "model.bug").write_text(text)
        columns = [f"{key} <- c({', '.join(map(str, v.tolist()))})\n" for key, v in data.items()]
        (folder / "data.R").write_text("".join(columns))
        for at in range(1, chains + 1):
            seed = f'".RNG.name" <- "base::Mersenne-Twister"\n".RNG.seed" <- {at}\n'
            (folder / f"start{at}.R").write_text(seed)

        def seconds_of(commands):
            (folder / "script").write_text("\n".join([*commands, "exit\n"]))
            began = clock()
            subprocess.run(["jags", "script"], cwd=folder, check=True, capture_output=True)
            return clock() - began

        compiling = seconds_of(set_up)
        seconds = seconds_of([*set_up, *sampling, "coda *"]) - compiling
        files = [folder / f"CODAchain{at}.txt" for at in range(1, chains + 1)]
        path = np.array([np.loadtxt(file)[:, 1].reshape(-1, draws).T for file in files])
    return path, seconds, compiling


SAMPLERS = {"ars": by_ars, "nutpie": by_nutpie, "NumPyro": by_numpyro, "JAGS": by_jags}


def main(output, sampler, data, form, chains, draws, tune):
    """``data`` is the name of a case, or the rows and levels of a simulated one."""
    for name in "ars", "pymc":  # The table shows the mixing.
        logging.getLogger(name).setLevel(logging.ERROR)
    if isinstance(data, str):
        case = multilevel_cases.CASES[data]()
    else:
        case = multilevel_cases.crossed(*data)
    path, seconds, compiling = SAMPLERS[sampler](case, form, chains, draws, tune)
    np.savez(output, path=path, times=[seconds, compiling, clock()])


if __name__ == "__main__":
    main(*json.loads(sys.argv[1]))
