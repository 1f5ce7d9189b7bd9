import numpy as np

import ars

spike = "log(exp(-x^2/2) + 1e6*exp(-((x - 1234.5)*1e6)^2/2))"
draws = ars.sample(spike, 10_000, method="interval", rng=1)
print(np.mean(draws > 1000))  # half of the mass

cauchy = ars.Formula("-sum(log1p((y - x)^2))", params="y")
sampler = ars.AdaptiveRejectionSampler(cauchy, args=([-6, -5, 5, 7],), method="interval")
print(sampler.log_normalizer(1e-6))  # a proved bracket
