import arviz
import numpy as np
from sklearn.datasets import load_breast_cancer

import ars

X, y = load_breast_cancer(return_X_y=True, as_frame=True)
design = X.iloc[:, :3].assign(intercept=1)
model = ars.Regression("y*x - log(1 + exp(x))", design, args=(y,), prior="-x^2/200")
path = model.sample(1000, chains=2, rng=1)  # chains, draws, coefficients

named = dict(zip(model.names, np.moveaxis(path, -1, 0)))
print(arviz.summary(arviz.convert_to_dataset(named)))

rng = np.random.default_rng(1)
ridge = ars.Regression("y*x - softplus(x)", design, args=(y,), prior="-t*x^2/2", prior_args=(0.1,))
beta = path[0, -1]
for _ in range(100):
    tau = rng.gamma(1 + len(beta) / 2, 1 / (1 + beta @ beta / 2))
    beta = ridge.sweep(beta, prior_args=(tau,), rng=rng)
