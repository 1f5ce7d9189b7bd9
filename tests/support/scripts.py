"""Run a user's program in a process of its own."""

import os
import subprocess
import sys
from pathlib import Path

import ars


def run_script(code, folder, **environment):
    """Run ``code`` as ``script.py``. An existing one is kept, so that Numba's cache stays valid."""
    script = Path(folder, "script.py")
    if not script.exists():
        script.write_text(code)
    environment = os.environ | {"PYTHONPATH": str(Path(ars.__file__).parents[1])} | environment
    done = subprocess.run([sys.executable, script], env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done
