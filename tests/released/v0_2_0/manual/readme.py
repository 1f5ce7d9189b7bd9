from math import lgamma
from sklearn.datasets import load_breast_cancer
import ars

# One log-concave density: the posterior of a gamma law's shape.
shapes = ars.sample(lambda a: 4 * a - 3 * lgamma(a), 1_000_000, domain=(0, None))

# A Gibbs sampler: logistic regression on 30 raw, correlated predictors.
X, y = load_breast_cancer(return_X_y=True, as_frame=True)
model = ars.Regression("y*x - log(1 + exp(x))", X.assign(one=1), args=(y,), prior="-x^2/200")
coefficients = model.sample(1000, chains=2)

# A formula with two modes, from an envelope that is proved.
wells = ars.sample("-(x^2 - 4)^2", 1_000_000, method="auto")
