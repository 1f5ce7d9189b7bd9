import numpy as np
from scipy import stats

import ars


def two_modes(x):
    return np.logaddexp(stats.norm.logpdf(x, 30, 10), stats.norm.logpdf(x, 80, 20))


sampler = ars.RejectionSampler(two_modes, stats.norm(50, 30), rng=1)
draws = sampler.sample(10_000)
print(np.exp(sampler.log_bound), sampler.stats.acceptance_rate)  # about 3.92 and 0.51

squeezed = ars.RejectionSampler("-x**2/2", ars.Box(-1, 1), log_squeeze="log(1 - x**2/2)", rng=1)
squeezed.sample(10_000)
print(squeezed.stats.squeeze_rate)  # about 5/6

draws = sampler.sample(100_000, max_tries=np.inf, progress=True)  # a bar on standard error
