import ars
import ars.plot
from matplotlib import pyplot as plt

sampler = ars.AdaptiveRejectionSampler(lambda x: -x * x / 2, rng=1)
figure, (left, right) = plt.subplots(1, 2, layout="constrained")
ars.plot.envelope(sampler, left)
ars.plot.samples(sampler, sampler.sample(5000), right)
plt.close(figure)  # or plt.show()

try:
    ars.sample(lambda x: -((x * x - 4) ** 2), 1000)
except ars.NotLogConcaveError as error:
    ax = ars.plot.envelope(error)
plt.close(ax.figure)
