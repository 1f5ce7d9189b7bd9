"""`ars.Regression` against NUTS and JAGS, and how its cost grows.

Needs ArviZ, scikit-learn and statsmodels. PyMC, nutpie, NumPyro and JAGS are each left out if
missing. Name some of nuts, large, priors, jags and growth to run only those. Every sampler has
one thread, and times are CPU seconds. No sampler is charged for its imports. The first formula of a
process loads SymPy, which is shown as our compiling.
"""

import ctypes.util
import importlib.util
import logging
import os
import shutil
import sys
import tracemalloc
from functools import partial
from typing import NamedTuple

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", JAX_ENABLE_X64="1")
os.environ["XLA_FLAGS"] = "--xla_cpu_multi_thread_eigen=false"
if ctypes.util.find_library("openblas"):  # PyMC from pip is slower if it finds no BLAS
    os.environ.setdefault("PYTENSOR_FLAGS", "blas__ldflags=-lopenblas")

import arviz
import numpy as np
from scipy import sparse, stats
from sklearn.datasets import load_breast_cancer
from statsmodels import datasets

import ars
from tests.benchmarks import germination_sweep
from tests.benchmarks.bench_gibbs import BURN, SWEEPS, run_jags
from tests.benchmarks.timing import clock, print_table, print_versions


class Run(NamedTuple):
    chains: int
    draws: int
    tune: int  # for NUTS; we always take our default


USUAL = Run(2, 2000, 1000)  # The warm-up is PyMC's default.
SHORT = Run(1, 500, 200)  # for a million rows, where a short warm-up favours NUTS
LOGLIKS = {"logistic": "y*x - softplus(x)", "Poisson": "y*x - exp(x)"}


def seconds_of(job):
    began = clock()
    job()
    return clock() - began


def problems():
    """Each data set with standardised predictors and an intercept; the priors are N(0, 1)."""
    spector, randhie = datasets.spector.load_pandas(), datasets.randhie.load_pandas()
    for name, family, x, y in [
        ("spector", "logistic", spector.exog, spector.endog),
        ("breast cancer", "logistic", *load_breast_cancer(return_X_y=True)),
        ("randhie", "Poisson", randhie.exog, randhie.endog),
    ]:
        x = np.asarray(x, float)
        design = np.column_stack([np.ones(len(x)), (x - x.mean(axis=0)) / x.std(axis=0)])
        yield name, family, design, np.asarray(y, int)


def simulated(count, size):
    rng = np.random.default_rng(1)
    design = np.column_stack([np.ones(count), rng.normal(size=(count, size - 1))])
    return design, (rng.logistic(size=count) < design @ rng.normal(size=size) / 3) * 1


def least_ess(path, method="bulk"):
    return min(float(arviz.ess(path[..., at], method=method)) for at in range(path.shape[-1]))


# Each sampler returns its draws, its seconds with warm-up, and its seconds of compiling.
def by_ars(family, design, y, run, directions="auto"):
    loading = seconds_of(lambda: ars.Formula("exp(x) + log1p(x^3)").derivative(1.0))  # of SymPy
    began = clock()
    model = ars.Regression(
        LOGLIKS[family], design, args=(y,), prior="-x^2/2", directions=directions
    )
    return model.sample(run.draws, chains=run.chains, rng=1), clock() - began, loading


def pymc_model(family, design, y):
    import pymc

    logging.getLogger("pymc").setLevel(logging.ERROR)
    with pymc.Model() as model:
        eta = pymc.math.dot(design, pymc.Normal("beta", shape=design.shape[1]))
        if family == "logistic":
            pymc.Bernoulli("y", logit_p=eta, observed=y)
        else:
            pymc.Poisson("y", pymc.math.exp(eta), observed=y)
    return model


def by_pymc(*problem, run):
    import pymc

    began, stamps = clock(), []
    trace = pymc.sample(
        run.draws,
        tune=run.tune,
        chains=run.chains,
        cores=1,
        model=pymc_model(*problem),
        random_seed=1,
        progressbar=False,
        compute_convergence_checks=False,
        callback=lambda **_: stamps.append(clock()),
    )
    return trace.posterior["beta"].values, stamps[-1] - stamps[0], stamps[0] - began


def by_nutpie(*problem, run):
    import nutpie

    began = clock()
    compiled = nutpie.compile_pymc_model(pymc_model(*problem))
    ready = clock()
    trace = nutpie.sample(compiled, **run._asdict(), cores=1, seed=1, progress_bar=False)
    return trace.posterior["beta"].values, clock() - ready, ready - began


def by_numpyro(family, design, y, run):
    import jax
    from numpyro.infer import NUTS

    def potential(beta):
        eta = design @ beta
        cumulant = jax.nn.softplus(eta) if family == "logistic" else jax.numpy.exp(eta)
        return cumulant.sum() - y @ eta + beta @ beta / 2

    def chain(key):
        kernel = NUTS(potential_fn=potential, dense_mass=True)
        state = kernel.init(key, run.tune, jax.numpy.zeros(design.shape[1]))

        def step(state, _):
            state = kernel.sample(state, (), {})
            return state, state.z

        return jax.lax.scan(step, state, length=run.tune + run.draws)[1][run.tune :]

    began, keys = clock(), jax.random.split(jax.random.PRNGKey(1), run.chains)
    compiled = jax.jit(chain).lower(keys[0]).compile()
    ready = clock()
    return np.array([compiled(key) for key in keys]), clock() - ready, ready - began


def installed(*names):
    peers = {"PyMC": by_pymc, "nutpie": by_nutpie, "NumPyro": by_numpyro}
    found = {name: peers[name] for name in names if importlib.util.find_spec(name.lower())}
    for name in found:
        print(name, importlib.import_module(name.lower()).__version__)
    return found


def compare(cases, others, run):
    rows = []
    for data, *problem in cases:
        ours = None
        for name, sampler in ({"`Regression`": by_ars} | others).items():
            path, seconds, compiling = sampler(*problem, run=run)
            if seconds < 1:  # Too short to time once, and the first run loads modules.
                seconds = min(sampler(*problem, run=run)[1] for _ in range(2))
            size = least_ess(path)
            rate = size / seconds
            ours = ours or (rate, path.mean(axis=(0, 1)))
            gap = abs((path.mean(axis=(0, 1)) - ours[1]) / path.std(axis=(0, 1))).max()
            sizes = f"{size:.0f}", f"{least_ess(path, 'tail'):.0f}"
            speeds = (
                f"{seconds:.3g}",
                f"{rate:,.0f}" if rate > 100 else f"{rate:.3g}",
                f"{ours[0] / rate:.2f}",
            )
            rows.append([data, name, *sizes, *speeds, f"{compiling:.1f}", f"{gap:.2f}"])
    header = ["Data", "Sampler", "Least bulk ESS", "Least tail ESS", "Seconds", "Bulk ESS a second"]
    header += ["Our speed", "Compiling, s", "Largest gap from our means, SDs"]
    print_table(f"{run}, with set-up and warm-up but without compiling", header, rows)


def nuts():
    lines_only = {"Lines only": partial(by_ars, directions="learn")}
    compare(problems(), lines_only | installed("PyMC", "nutpie", "NumPyro"), USUAL)


def large():
    cases = [("simulated, 1e6 by 20", "logistic", *simulated(10**6, 20))]
    compare(cases, installed("nutpie", "NumPyro"), SHORT)


def priors():
    (design, y), rng, jobs = simulated(300, 20), np.random.default_rng(1), {}
    forms = {"Text": "-x^2/2", "`stats.norm()`": stats.norm(), "NumPy": lambda x: -x * x / 2}

    def sweeps(model, beta):
        for _ in range(100):
            beta = model.sweep(beta, rng=rng)

    for name, prior in forms.items():
        model = ars.Regression(LOGLIKS["logistic"], design, args=(y,), prior=prior)
        jobs[name] = partial(sweeps, model, model.sample(1, rng=rng)[0, 0])
    best = np.min([[seconds_of(job) for job in jobs.values()] for _ in range(15)], axis=0)
    rows = [
        [name, f"{seconds * 1e4:.0f}", f"{seconds / best[0]:.2f}"]
        for name, seconds in zip(jobs, best, strict=True)
    ]
    print_table("A sweep of 300 rows by 20", ["Prior", "us a sweep", "Over text"], rows)


def jags():
    short = SWEEPS // 10  # timed runs are short and repeated; one long run gives the mixing
    ours = "`Regression.sweep` in a Python loop"
    jobs = {ours: partial(germination_sweep.run, BURN + short, 1)}
    paths = {ours: germination_sweep.run(BURN + SWEEPS, 1)[BURN:]}
    if shutil.which("jags"):
        for name, glm in ("JAGS, one node at a time", False), ("JAGS, block updates", True):
            paths[name] = run_jags(SWEEPS, glm=glm, record=True)[1]
            jobs[name] = partial(run_jags, short, glm=glm, record=False)
    turns = [[seconds_of(job) for job in jobs.values()] for _ in range(5)]
    best = dict(zip(jobs, np.min(turns, axis=0), strict=True))
    rows, rates = [], []
    for name, path in paths.items():
        share = least_ess(path[None]) / SWEEPS
        rates.append(share * short / best[name])
        cost = f"{best[name] / (BURN + short) * 1e6:.1f}"
        rows.append([name, cost, f"{share:.4f}", f"{rates[-1]:.0f}", f"{rates[0] / rates[-1]:.2f}"])
    header = ["Sampler", "us a sweep", "Least bulk ESS a sweep", "A second", "Our speed"]
    print_table(f"Germination: {short:,} sweeps, with set-up and {BURN} of warm-up", header, rows)


def growth():
    rng, rows = np.random.default_rng(1), []

    def scattered(count, size):
        places = np.repeat(np.arange(count), 5), rng.integers(size, size=5 * count)
        return sparse.csc_array((rng.normal(size=5 * count), places), shape=(count, size))

    for name, designs in {
        "dense": [rng.normal(size=(count, 10)) for count in (10_000, 100_000)],
        "sparse": [scattered(10 * size, size) for size in (1000, 10_000)],
    }.items():
        first = None
        for design in designs:
            y = rng.random(design.shape[0]) < 0.5
            tracemalloc.start()
            began = clock()
            model = ars.Regression(LOGLIKS["logistic"], design, args=(y,), prior="-x^2/2")
            beta = model.sample(1, burn=0, rng=rng)[0, 0]
            set_up, peak = clock() - began, tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            sweep = min(seconds_of(partial(model.sweep, beta, rng=rng)) for _ in range(20))
            first = first or (sweep, peak)
            figures = f"{set_up:.2f}", f"{sweep * 1e3:.2f}", f"{peak / 1e6:.1f}"
            ratios = f"{sweep / first[0]:.1f}", f"{peak / first[1]:.1f}"
            rows.append([name, "{:,} by {:,}".format(*design.shape), *figures, *ratios])
    header = ["Design", "Shape", "Set-up, s", "A sweep, ms", "Peak, MB", "Time grew", "Memory grew"]
    print_table("A logistic regression at ten times the non-zeros", header, rows)


if __name__ == "__main__":
    print_versions()
    for part in nuts, large, priors, jags, growth:
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()
