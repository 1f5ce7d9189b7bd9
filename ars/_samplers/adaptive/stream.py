"""Many draws from one target: when to draw singly, when to add points, when to build a table.

A table comes from a frozen copy of the hull, but a candidate that its squeeze leaves undecided goes
to the live hull. One that lies above the live envelope is thrown away, as if it had never been
made; the rest are then uniform under that envelope. So the table costs no more evaluations than the
one-at-a-time algorithm. Draws come out in the order in which they are made.

An exception from ``logpdf`` loses nothing. Only undecided candidates can meet one, so dropping
them, or the requests that hold them, would favour the squeezed. The next call takes up the work.

A cover that is not proved may turn out wrong. It is then mended and the request starts afresh: its
earlier draws lack whatever the old envelope missed.
"""

from __future__ import annotations

import copy
import logging
from typing import Any

import numpy as np

from ars._base.arguments import Floats
from ars._base.rounding import OUT_OF_REACH
from ars._base.silence import restore, silence
from ars._samplers.adaptive.cells import CheckedCover
from ars._samplers.adaptive.cells.piecewise.audit import audited_for, is_outside, mended

try:
    import cython
except ModuleNotFoundError:
    from ars._base import shim as cython

if not cython.compiled:
    from ars._core.ask_tell import take_chance
    from ars._core.buffers import bits_of, check_signals, doubles, lock_of, uniform
    from ars._core.floats import INF, NAN, log, sqrt
    from ars._core.pieces import height_at
    from ars._core.points import envelope_at
    from ars._core.state import DRAWN, EXPONENTIAL, GEOMETRIC, IDLE, INTEGER, WORKING
    from ars._core.steps import squeeze_test
    from ars._core.store import Outline, Store
    from ars._core.table import Table
    from ars._core.variable import to_point
    from ars._samplers.adaptive.shaping import prune, settle, spread, tighten
    from ars._targets.target import Target

SINGLES = 16  # draws made one by one before a table is considered
POOR = 0.2  # below this squeeze ratio, too, draws are made one by one
SPREAD_FROM = 200  # a request this large first gets well-placed points
SPREAD_ROOM = 16  # if the hull has room for this many
MOST_CELLS = 8192
RARE = 2.0**-24  # a piece of a cover with less of the mass needs no squeeze
LONGEST_QUEUE = 256
STRETCH = 1 << 16  # draws between two looks for Ctrl-C


class Stream:
    """The state of a sampler. With a ``cover``, its pieces stand in for the hull's."""

    def __init__(
        self, store: Store, probed: Store | None, cover: Any, rng: Any, max_points: int, audit: bool
    ) -> None:
        self.store, self.probed, self.cover, self.rng = store, probed, cover, rng
        self.max_points, self.audit = max_points, audit
        self._bits, self._lock = bits_of(rng.bit_generator), lock_of(rng.bit_generator)
        self.table: Table | None = None
        self.kept: Floats | None = None  # draws of a request that was interrupted
        self.drawn = self.planned = self.done = self.spread_for = 0
        self.review = SINGLES  # the count of draws at which to think of a new table
        self.proposed = self.accepted = self.squeezed = 0  # what the hull does not count
        self.pending = False  # whether the table's last candidate is undecided
        self.queue: list[Any] = []  # the next draws, all squeezed and counted; the last comes first
        self._reader: Any = None  # of the target, for a cover that is checked
        self._attempt = 0  # how often this request has started afresh
        self._few = np.empty(LONGEST_QUEUE)
        if self.probed is not None and self.probed.hull.judged > self.store.hull.judged:
            self.store, self.probed = self.probed, None  # the first hull has proved unsound
        prune(self.store.hull, self.max_points)

    def __reduce__(self) -> tuple[Any, ...]:
        counts = self.drawn, self.planned, self.spread_for, self.review
        tally = self.proposed, self.accepted, self.squeezed
        parts = self.store, self.probed, self.cover, self.rng, self.max_points, self.audit
        return Stream, parts, (self.table, self.queue, self.kept, self.pending, counts, tally)

    def __setstate__(self, state: Any) -> None:
        self.table, self.queue, self.kept, self.pending, counts, tally = state
        self.drawn, self.planned, self.spread_for, self.review = counts
        self.proposed, self.accepted, self.squeezed = tally

    def copy(self, rng: Any) -> Stream:
        """Return a copy that draws with ``rng``."""
        return copy.deepcopy(self, {id(self.rng): rng})

    def start_over(self, store: Store) -> None:
        """Go on from an earlier hull, keeping the draws and the counts."""
        self.proposed, self.accepted, self.squeezed = [n + len(self.queue) for n in self.counts()]
        self.store, self.probed, self.table, self.pending = store, None, None, False
        self.planned = self.spread_for = 0

    def take_over_from(self, old: Stream) -> None:
        """Take the counts of a stream that has failed, less its draws in hand."""
        self.proposed, self.accepted, self.squeezed = old.counts()
        self.drawn = self.accepted
        self._drop_draws(0 if old.kept is None else len(old.kept))
        self._warn_of_earlier_draws("The target has proved not to fit the method that 'auto' chose")

    def counts(self) -> tuple[int, int, int]:
        """Return the candidates proposed, accepted and squeezed."""
        hull, waiting = self.store.hull, len(self.queue)
        return (
            self.proposed + hull.proposed - waiting,
            self.accepted + hull.accepted - waiting,
            self.squeezed + hull.squeezed - waiting,
        )

    def outlines(self, least_share: float) -> tuple[Outline, Outline]:
        """Return the envelope, and the squeeze without a cover's pieces below ``least_share``."""
        if self.cover is None:
            return self.store.outlines()
        shape = GEOMETRIC if self.cover.integer else EXPONENTIAL
        upper, lower = self.cover.pieces("upper"), self.cover.pieces("lower", least_share)
        return Outline(shape, upper), Outline(shape, lower)

    def one(self, target: Target) -> Any:
        """Return one draw, and queue those that follow it as far as they need no evaluation."""
        kind, few = int if target.method == INTEGER else float, self._few
        self.fill(target, few[:1])
        first = kind(few[0])
        is_clear = not (self.pending or self.queue or self.kept is not None or self._is_due())
        if is_clear and self.table is not None:
            self.done = 0
            self._take_from(self.table, doubles(few), min(self.drawn, LONGEST_QUEUE))
            self.queue += few[: self.done][::-1].astype(kind).tolist()
        return first

    def fill(self, target: Target, out: Floats) -> None:
        """Fill a flat, contiguous array with draws."""
        size, self.done, self._attempt = len(out), 0, 0
        try:
            while self.queue and self.done < size:
                out[self.done] = self.queue.pop()
                self.done += 1
        except IndexError:  # another thread took the last one, which needs no lock
            pass
        if self.kept is not None:
            count = min(len(self.kept), size - self.done)
            out[self.done : self.done + count] = self.kept[:count]
            self.kept = self.kept[count:] if count < len(self.kept) else None
            self.done += count
        token = silence()
        try:
            self._fill(target, doubles(out), size)
            target.check_walls()
        except BaseException:
            self.kept = out[: self.done] if self.done else None
            raise
        finally:
            restore(token)

    def _fill(self, target: Target, out: Any, size: int) -> None:
        while self.done < size:
            hull = settle(self.store, target)
            if hull.status == DRAWN or self.table is not None:
                prune(hull, self.max_points)
            if hull.status == DRAWN:
                hull.status = IDLE
                self._deliver(out, hull.point)
            elif self.pending:
                self._decide(target, out)
            elif size - self.done > max(self.planned - self.drawn, SPREAD_FROM - 1):
                self._plan(target, size - self.done)
            elif self._is_due():
                self._build(target)
            elif self.table is None:
                with self._lock:
                    u, v = 1.0 - uniform(self._bits), 1.0 - uniform(self._bits)
                take_chance(hull, u, v)
            else:
                self._take_from(self.table, out, min(size, self.done + STRETCH))
                check_signals()

    def _deliver(self, out: Any, x: float) -> None:
        out[self.done] = x
        self.done += 1
        self.drawn += 1

    def _plan(self, target: Target, draws: int) -> None:
        """Prepare for a large request."""
        if draws >= 4 * self.spread_for:
            if self.cover is None and self.store.hull.count + SPREAD_ROOM < self.max_points:
                if self.probed is not None and self.store.hull.proposed == 0:
                    self.store = self.probed  # which is tight
                else:
                    tighten(self.store, target, False)
                self.probed = None
                spread(self.store, target, draws, self.max_points, self.audit)
                prune(self.store.hull, self.max_points)
            self.spread_for, self.review = draws, self.drawn
        self.planned = self.drawn + draws

    def _is_due(self) -> bool:
        """Whether a new table would pay: building costs about as much a cell as a miss does."""
        if self.table is None:
            return self.drawn >= self.review or self.cover is not None
        size = self.table.cells + self.table.envelope.curve.count
        return self.drawn >= self.review or self.table.misses > 4 * size

    def _build(self, target: Target) -> None:
        draws = max(self.planned - self.drawn, self.drawn, SINGLES)
        if isinstance(self.cover, CheckedCover):
            audited, is_unchanged = audited_for(self.cover, target, self.drawn + draws)
            if not is_unchanged:
                self._start_afresh(audited)
            self.cover = audited
        self.table, self.review = None, self.drawn + SINGLES
        # In the far tails a squeeze saves no evaluation, and makes the table slow to build.
        envelope, squeeze = self.outlines(RARE)
        if self.cover is not None or squeeze.log_mass - envelope.log_mass > log(POOR):
            # Misses go as 1 / cells, and are more with several modes or heavy tails.
            cells = (2.5 if self.cover is None else 6.0) * sqrt(draws)
            self.table = Table(envelope, squeeze, min(int(cells), MOST_CELLS))
            self.review = self.drawn + 4 * draws

    def _take_from(self, table: Table, out: Any, stop: int) -> None:
        hull, first = self.store.hull, self.done
        with self._lock:
            if stop - first < 2000:  # not worth the wait to get the GIL back
                done = table.fill(out, first, stop, self._bits)
            else:
                with cython.nogil:
                    done = table.fill(out, first, stop, self._bits)
        if hull.variable:
            with cython.nogil:
                for index in range(first, done):
                    out[index] = to_point(hull, out[index])
        elif self.cover is not None:  # its pieces reach the ends of the domain
            least, greatest = hull.least, hull.greatest
            for index in range(first, done):
                out[index] = min(max(out[index], least), greatest)
        count, self.done, self.pending = done - first, done, done < stop
        self.drawn += count
        self.proposed += count
        self.accepted += count
        self.squeezed += count
        hull.judged = INF if count else hull.judged  # draws rest on this hull, so a dent is final

    def _decide(self, target: Target, out: Any) -> None:
        """Take up the table's undecided candidate."""
        hull, table = self.store.hull, self.table
        assert table is not None
        place = table.place if hull.variable else to_point(hull, table.place)
        if self.cover is None:
            if hull.ends[0] < place < hull.ends[1] and table.height < envelope_at(hull, place):
                hull.status, hull.attempts = WORKING, 0
                squeeze_test(hull, place, table.height)
        else:
            value = self._value_under_cover(target, place)
            self.proposed += 1
            if table.height < value < INF:
                self.accepted += 1
                self._deliver(out, place)
        self.pending = False

    def _value_under_cover(self, target: Target, place: float) -> float:
        """Return the value at a candidate. If it shows the cover wrong, start afresh with NaN."""
        if not isinstance(self.cover, CheckedCover):
            return target.value(place)
        if self._reader is None:
            self._reader = self.cover.reader_for(target)
        value, table = float(self._reader.at(place)), self.table
        assert table is not None
        upper, lower = height_at(table.envelope.curve, place), height_at(table.squeeze.curve, place)
        if lower <= value <= upper or not is_outside(value, lower, upper):  # the first is quicker
            return value
        self._drop_draws(self.done)  # first, as the mending may be interrupted
        self._start_afresh(mended(self.cover, target, place, value, self._attempt))
        return NAN

    def _start_afresh(self, cover: Any) -> None:
        """Go on from a mended cover, with none of the draws that the old one gave this request."""
        self._drop_draws(self.done)
        missed = cover.share_missed_by(self.cover.cells)
        self.cover, self.table = cover, None
        self._attempt += 1
        if missed > OUT_OF_REACH:
            self._warn_of_earlier_draws(f"The envelope was wrong by {missed:.1g} of the mass")

    def _drop_draws(self, count: int) -> None:
        """Empty the request, and take so many draws out of the counts."""
        self.done = 0
        self.drawn -= count
        self.accepted -= count
        self.squeezed = max(self.squeezed - count, 0)

    def _warn_of_earlier_draws(self, finding: str) -> None:
        if self.drawn > 0:
            logging.getLogger("ars").warning(
                "%s. That is mended, but the %d draws of earlier calls may be biased.",
                finding,
                self.drawn,
            )
