"""Check an installation that has no extras. Run this from outside the checkout."""

import importlib
from pathlib import Path

from scipy import stats

import ars

package = Path(ars.__file__).parent
assert package.parent.name == "site-packages", package
assert (package / "py.typed").exists()

for target in "2*log(x) - x", stats.gamma(3):
    draws = ars.sample(target, 100_000, domain=(0, None), rng=1)
    assert stats.kstest(draws, stats.gamma(3).cdf).pvalue > 1e-6

for extra in "jit", "plot":
    message = ""
    try:
        importlib.import_module(f"ars.{extra}")
    except ImportError as error:
        message = str(error)
    assert f"[{extra}]" in message, f"ars.{extra} should name its extra, but said {message!r}"

print(f"ars {ars.__version__} works as installed")
