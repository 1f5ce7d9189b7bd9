"""A flag by which a formula reports lost range to a sampler that is looking into an infinity.

A formula's machine takes plain floats, and computes where NumPy cannot report an overflow.
"""

from __future__ import annotations

import threading


class SecondCall(threading.local):
    """The state of this thread's second call; see `ars._targets.overflow.walls`.

    Attributes
    ----------
    is_running : bool
        Whether a sampler wants to know. Finding out costs a formula another evaluation.
    lost_range : bool
        Set by a formula that gave an infinity where its true value is finite.
    """

    is_running = False
    lost_range = False


SECOND_CALL = SecondCall()
