from scipy import stats

import ars

law = ars.distribution("-(x^2 - 4)^2")
draws = law.rvs(1000, random_state=1)
print(law.std(), law.sf(4), law.interval(0.9), stats.kstest(draws, law.cdf).pvalue)

counts = ars.distribution("x*log(2) - 1.5*lgamma(x + 1)", domain=(0, None), integer=True)
print(counts.pmf([0, 1, 2]), counts.mean())
