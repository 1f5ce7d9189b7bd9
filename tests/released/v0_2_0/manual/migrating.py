import ars

# class Law(rv_continuous): def _pdf(self, x, k): return x**k * exp(-x) / gamma(k + 1)
law = ars.distribution("k*log(x) - x", domain=(0, None), args=(2,))  # was Law(a=0)(2)

X, y = [[1, 0], [1, 1], [1, 2], [1, 3]], [2, 3, 6, 11]
model = ars.Regression("y*x - exp(x)", X, args=(y,), prior="-0.01*x^2/2")
beta = model.sample(1000, burn=100, chains=2, rng=1)
