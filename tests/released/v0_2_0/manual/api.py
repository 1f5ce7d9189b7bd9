import ars

sampler = ars.AdaptiveRejectionSampler(lambda x: -x * x / 2, domain=(1, None), rng=1)
draws = sampler.sample((100, 3))
print(sampler.log_normalizer(1e-4), sampler.envelope, sampler.stats, sep="\n")
