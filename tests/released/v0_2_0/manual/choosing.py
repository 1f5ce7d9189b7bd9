import math

import ars

ars.sample(lambda x: -1.3 * math.log(x) - x, 1000, domain=(1e-10, 100), method="log-scale")
ars.sample(lambda x: -math.log(x * (1 - x)) / 2, 1000, domain=(0, 1), method="unconstrained")
print(ars.AdaptiveRejectionSampler(lambda x: -math.log1p(x * x), method="auto").method)

counts = ars.sample("x*log(2) - 1.5*lgamma(x + 1)", 1000, domain=(0, None), integer=True)
