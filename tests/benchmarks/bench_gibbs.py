"""One draw from each new conditional: against SciPy, compiled, and in a Gibbs run against JAGS."""

import math
import shutil
import subprocess
import tempfile
from pathlib import Path

import numba
import numpy as np
from scipy.stats.sampling import TransformedDensityRejection

import ars
import ars.jit
from examples import germination_by_hand as germination
from examples import germination_compiled
from tests.benchmarks.timing import best_times, clock, print_table, print_versions
from tests.support.mcmc import effective_size, germination_evaluations

M = -0.55  # the rest of the logit
GUESS, SCALE = -0.2, 0.25  # the conditional has a mean of -0.23 and an SD of 0.24
CALLS, COMPILED_CALLS = 300, 20_000  # short runs, of which some escape other load on the machine
SWEEPS, BURN = 200_000, 1000


def logpdf(b, m):
    return 10 * (m + b) - 39 * math.log(1 + math.exp(m + b)) - 5 * b * b


def slope(b, m):
    return 10 - 39 / (1 + math.exp(-m - b)) - 10 * b


class Density:
    """The same conditional as SciPy takes it, scaled to be near 1 at the mode."""

    def pdf(self, b):
        return math.exp(10 * (M + b) - 39 * math.log(1 + math.exp(M + b)) - 5 * b * b + 22.8)

    def dpdf(self, b):
        odds = math.exp(M + b)
        value = 10 * (M + b) - 39 * math.log(1 + odds) - 5 * b * b + 22.8
        return math.exp(value) * (10 - 39 * odds / (1 + odds) - 10 * b)


def single_draws():
    rng, density = np.random.default_rng(1), Density()
    points = [GUESS - SCALE, GUESS, GUESS + SCALE]

    def peer():
        for _ in range(CALLS):
            TransformedDensityRejection(
                density, c=0.0, construction_points=points, use_dars=False, random_state=rng
            ).rvs()

    def interpreted(dlogpdf):
        for _ in range(CALLS):
            ars.draw(logpdf, GUESS, dlogpdf=dlogpdf, scale=SCALE, args=(M,), rng=rng)

    fast_logpdf, fast_slope = numba.njit(logpdf), numba.njit(slope)

    @numba.njit
    def compiled(dlogpdf, m, rng):
        total = 0.0
        for _ in range(COMPILED_CALLS):
            total += ars.jit.draw(fast_logpdf, dlogpdf, GUESS, SCALE, None, (m,), rng)
        return total

    idle = numba.njit(lambda rng: None)
    best = best_times(
        {
            "peer": peer,
            ("draw", slope): lambda: interpreted(slope),
            ("draw", None): lambda: interpreted(None),
            ("jit", slope): lambda: compiled(fast_slope, M, rng),
            ("jit", None): lambda: compiled(None, M, rng),
            "handover": lambda: [idle(rng) for _ in range(CALLS)],
        },
        repeats=100,
    )
    tuned = best["peer"] / CALLS
    rows = [["SciPy's TDR, tuned for one draw", "derivative", f"{tuned * 1e6:.1f}", "1.00", ""]]
    for name, source in ("derivative", slope), ("secant", None):
        plain, fast = best["draw", source] / CALLS, best["jit", source] / COMPILED_CALLS
        for call, cost in ("`draw`", plain), ("`jit.draw`", fast):
            ratios = f"{tuned / cost:.2f}", f"{plain / cost:.1f}"
            rows.append([call, name, f"{cost * 1e6:.2f}", *ratios])
    header = ["Call", "Slopes", "us a draw", "Speed over SciPy", "Speed over `draw`"]
    print_table("One draw from a germination random effect", header, rows)
    print(f"\nHanding a Generator to compiled code: {best['handover'] / CALLS * 1e6:.1f} us")


def evaluations(sweeps=1000):
    rows = []
    for name, derivatives in ("derivative", True), ("secant", False):
        means = germination_evaluations(sweeps, derivatives)
        rows.append([name, *(f"{mean:.2f}" for mean in means)])
    header = ["Slopes", "Coefficients (`draw`)", "Effects (`draw_batch`)", "All"]
    print_table("Evaluations a draw in the germination run", header, rows)


JAGS_MODEL = """
model {
  for (i in 1:21) {
    b[i] ~ dnorm(0, tau)
    logit(p[i]) <- a0 + a1 * x1[i] + a2 * x2[i] + a12 * x1[i] * x2[i] + b[i]
    r[i] ~ dbin(p[i], n[i])
  }
  a0 ~ dnorm(0, 1.0E-6)
  a1 ~ dnorm(0, 1.0E-6)
  a2 ~ dnorm(0, 1.0E-6)
  a12 ~ dnorm(0, 1.0E-6)
  tau ~ dgamma(0.001, 0.001)
  sigma <- 1 / sqrt(tau)
}
"""


def run_jags(sweeps, *, glm, record):
    """Return the seconds that JAGS takes in all, and the path if it is to record one."""
    data = {"r": germination.R, "n": germination.N, "x1": germination.X1, "x2": germination.X2}
    script = [
        *(["load glm"] if glm else []),
        "model in model.bug",
        "data in data.R",
        "compile",
        "parameters in start.R",
        "initialize",
        f"update {BURN}",
        *(f"monitor {name}" for name in germination.NAMES),
        f"update {sweeps}",
        *(["coda *"] if record else []),
    ]
    files = {
        "model.bug": [JAGS_MODEL],
        "data.R": [f"{k} <- c({', '.join(f'{x:g}' for x in v)})" for k, v in data.items()],
        "start.R": ["tau <- 10", '.RNG.name <- "base::Mersenne-Twister"', ".RNG.seed <- 1"],
        "script": script,
    }
    with tempfile.TemporaryDirectory() as folder:
        for name, lines in files.items():
            Path(folder, name).write_text("\n".join(lines) + "\n")
        began = clock()
        subprocess.run(["jags", "script"], cwd=folder, check=True, capture_output=True)
        seconds = clock() - began
        if not record:
            return seconds, None
        values = np.loadtxt(Path(folder, "CODAchain1.txt"), usecols=1)
    return seconds, values.reshape(len(germination.NAMES), sweeps).T


def against_jags():
    short = SWEEPS // 10  # timed runs are short and repeated; one long run gives the mixing
    jobs = {"`jit.draw`": lambda: germination_compiled.run(short, 1)}
    paths = {"`jit.draw`": germination_compiled.run(BURN + SWEEPS, 1)[BURN:]}
    peers = {"JAGS, one node at a time": False, "JAGS, block updates (glm module)": True}
    if shutil.which("jags") is None:
        print("\nJAGS is not installed (Debian: apt-get install jags), so it is left out.")
        peers = {}
    for name, glm in peers.items():
        paths[name] = run_jags(SWEEPS, glm=glm, record=True)[1]
        jobs[name] = lambda glm=glm: run_jags(short + 1, glm=glm, record=False)
        jobs[name, "set-up"] = lambda glm=glm: run_jags(1, glm=glm, record=False)
    best = best_times(jobs, repeats=5)
    rows, rates = [], []
    for name, path in paths.items():
        sweep = (best[name] - best.get((name, "set-up"), 0.0)) / short
        sizes = [effective_size(column) for column in path.T]
        rates.append(min(sizes) / (sweep * SWEEPS))
        worst = germination.NAMES[np.argmin(sizes)]
        figures = f"{min(sizes) / SWEEPS:.4f}", f"{rates[-1]:.0f}", f"{rates[0] / rates[-1]:.2f}"
        rows.append([name, f"{sweep * 1e6:.1f}", worst, *figures])
    header = ["Sampler", "us a sweep", "Worst", "Effective draws a sweep", "A second", "Our speed"]
    print_table("Germination, compiled, without compile time", header, rows)


if __name__ == "__main__":
    print_versions()
    print(f"Numba {numba.__version__}")
    single_draws()
    evaluations()
    against_jags()
