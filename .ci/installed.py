"""Check an installation outside the checkout: installed.py compiled|interpreted [jit]

It must have no extras, or only ``jit`` if that is named.
"""

import importlib
import logging
import sys
from importlib.machinery import EXTENSION_SUFFIXES
from importlib.util import find_spec
from pathlib import Path
from unittest import mock

import numpy as np
from scipy import stats

mode, *extras = sys.argv[1:]
is_compiled = {"compiled": True, "interpreted": False}[mode]

with mock.patch.object(logging.getLogger("ars"), "handle") as log:
    import ars

    for target in "2*log(x) - x", stats.gamma(3):
        draws = ars.sample(target, 100_000, domain=(0, None), rng=1)
        assert stats.kstest(draws, stats.gamma(3).cdf).pvalue > 1e-6

assert ars.compiled == is_compiled, f"ars should run {mode}"
assert log.call_count == (0 if is_compiled else 1), log.call_args_list
assert find_spec("Cython") is None

package = Path(ars.__file__).parent
assert package.parent.name == "site-packages", package
assert (package / "py.typed").exists()
assert not list(package.rglob("*.c"))
sources = [path.with_suffix(".py") for path in package.rglob("*.pxd")]
sources = [path for path in sources if "import cython" in path.read_text(encoding="utf-8")]
wanted = {path.with_suffix(EXTENSION_SUFFIXES[0]) for path in sources if is_compiled}
assert set(package.rglob(f"*{EXTENSION_SUFFIXES[-1]}")) == wanted

for extra in {"jit", "plot"} - set(extras):
    message = ""
    try:
        importlib.import_module(f"ars.{extra}")
    except ImportError as error:
        message = str(error)
    assert f"[{extra}]" in message, f"ars.{extra} should name its extra, but said {message!r}"

if "jit" in extras:
    from numba import njit

    import ars.jit

    normal = njit(lambda x: -x * x / 2)

    @njit
    def loop(rng):
        return [ars.jit.draw(normal, None, 0.0, 1.0, None, (), rng) for _ in range(2000)]

    assert stats.kstest(loop(np.random.default_rng(1)), "norm").pvalue > 1e-6

print(f"ars {ars.__version__} works as installed, {mode}")
