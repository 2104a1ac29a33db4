"""Measuring the sample rate of a time column, and finding its gaps.

The rate is a least-squares fit of time against row number, which averages out rounding, jitter and
batches of rows with one stamp. A row's lag is its time minus the fitted time. A gap is an unusually
long step after which the lag stays high.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from shaftwatch.acquisition.ramps import FEWEST_ROWS, Values, steps_of

Rows = NDArray[np.intp]

LONGEST_BATCH = 0.25
"""The longest pause between batches of rows, in seconds. A longer one is always a gap."""
WANDERING = 0.03
"""The relative deviation from the mean rate above which the user is warned."""
CHANGED = 0.15
"""The relative deviation from the mean rate above which the file is refused."""


class Jump(NamedTuple):
    row: int
    """The first row after the jump."""
    missing: int
    """The number of missing rows, or 0 if the time goes back."""
    before: float
    after: float


class Timing:
    """The mean step of a time column, in its own unit, by least squares between the gaps.

    `step` is 0 if the times do not rise. `limit` is the longest ordinary step, and `doubt` the
    relative uncertainty of `step`. `unit` is in seconds.
    """

    def __init__(self, times: Values, unit: float | None, counter: bool = False) -> None:
        self.step = self.doubt = 0.0
        self.uneven = False
        self.counter = counter
        rows, times = _known(np.arange(len(times)), times)
        falls = np.flatnonzero(np.diff(times) < 0)
        # A counter may count within each packet, up to any number.
        self._cycle = float(np.ptp(times)) + 1 if counter and len(falls) > 1 else 0
        steps = self.steps(times)
        if not (steps > 0).any() or np.sum(steps < 0) > np.sum(steps > 0):
            return
        self._learn_limit(times, steps, unit)
        self.step = self._usual_step(rows, steps)
        if self.step > 0:
            broken = np.isin(rows[1:], [jump.row for jump in self.jumps(rows, times)])
            self._fit(rows, steps, broken)
            self.uneven = self.is_uneven(rows, steps, broken)
        self.window = max(8, min(round(100 * self.limit / (self.step or 1)), int(rows[-1]) // 8))
        """Rows over which the rate can be measured."""
        # Steps that vary at random add up to a drift, as in a random walk.
        jitter = np.quantile(np.abs(np.diff(steps, append=steps[-1])), 0.75)
        self.play = float(2 * self.limit + 4 * jitter * math.sqrt(self.window))
        """The largest change of lag within a window that jitter explains, in the column's unit."""

    def jumps(self, rows: Rows, times: Values) -> list[Jump]:
        """The steps beyond `limit` that go back or leave a lasting lag. Both arrays are 1-D."""
        steps = self.steps(times)
        found = np.flatnonzero(np.abs(steps) > self.limit)
        if not len(found):
            return []
        # Times with so many significant digits are rounded more as they grow.
        rounding = _resolution(times[-FEWEST_ROWS:])
        slack = rounding if rounding > 2 * self._resolution and not self.counter else 0
        lag = np.append(0, np.cumsum(steps.clip(min=-self.limit) - np.diff(rows) * self.step))
        jumps = []
        for at in found[np.abs(steps[found]) > self.limit + slack]:
            # A time stamp can be late but never early, so the smallest lag is the true one.
            ahead = at + 1 + round(min(2 * abs(steps[at]) / self.step, len(lag)))
            back = np.flatnonzero(steps[at + 1 : ahead] < -self.limit)
            lost = lag[at + 1 : at + 2 + back[0] if len(back) else ahead + 1].min() - lag[at]
            if steps[at] < 0 or lost > max(self._margin, WANDERING * steps[at]):
                missing = max(round(lost / self.step), 1) if steps[at] > 0 else 0
                jumps.append(Jump(int(rows[at + 1]), missing, times[at], times[at + 1]))
        return jumps

    def is_uneven(self, rows: Rows, steps: Values, broken: NDArray[np.bool_]) -> bool:
        return bool(np.any(np.abs(steps - np.diff(rows) * self.step)[~broken] > self.step / 4))

    def steps(self, times: Values) -> Values:
        if self._cycle:
            return np.diff(times) % self._cycle
        return steps_of(times)

    def _learn_limit(self, times: Values, steps: Values, unit: float | None) -> None:
        """Set `limit`, the longest step that is no gap: the steps' 99th percentile and a margin."""
        rises = np.sort(steps[steps > 0])
        usual = float(np.median(rises))
        pause = LONGEST_BATCH / (unit or 1) if unit or usual < LONGEST_BATCH else math.inf
        ordinary = rises[rises <= max(pause, 4 * usual)]
        rare = min(max(3, len(ordinary) // 100), (len(ordinary) - 1) // 2)
        low, top = ordinary[rare], ordinary[-1 - rare]
        # A computer stamps the rows of a large batch in a rush, and then waits for the next.
        waits = ordinary[ordinary > 4 * top]
        if len(waits) > 2 and waits.sum() > ordinary.sum() / 2 and (top - low > usual / 4):
            top = waits[-1]
        self._resolution = max(_resolution(times[:FEWEST_ROWS]), _resolution(times[-FEWEST_ROWS:]))
        rounded = np.sum(np.abs(steps - usual) > self._resolution / 2) > 3
        spread = max(top - low, 3 * (top - usual))  # Delays have a long tail.
        self._margin = max(spread, usual / 2, 1.001 * self._resolution * rounded)
        self.limit = top + self._margin
        if self.counter:
            self._margin, self.limit = 0.5, 1.5

    def _usual_step(self, rows: Rows, steps: Values) -> float:
        """The median of the mean steps of up to 31 pieces, which gaps and stalls cannot bias."""
        ordinary = np.abs(steps) <= self.limit
        steps, strides = steps[ordinary], np.diff(rows)[ordinary]
        if (elapsed := steps.sum()) <= 0:
            return 0
        pieces = int(np.clip(elapsed / (16 * self.limit), 1, 31))
        starts = np.linspace(0, len(steps), pieces, endpoint=False).astype(int)
        return float(np.median(np.add.reduceat(steps, starts) / np.add.reduceat(strides, starts)))

    def _fit(self, rows: Rows, steps: Values, broken: NDArray[np.bool_]) -> None:
        """Fit one slope to all the stretches between gaps, by least squares."""
        elapsed = np.append(0, np.cumsum(np.where(broken, 0, steps)))
        stretch = np.append(0, np.cumsum(broken))
        # Where a batch of rows shares a time, only its first row was taken at that time.
        marks = np.append(steps[0] > self.step / 2, steps > self.step / 2) | (len(rows) < 3)
        x, y, stretch = rows[marks].astype(float), elapsed[marks], stretch[marks]
        sizes = np.maximum(np.bincount(stretch), 1)
        x, y = (v - (np.bincount(stretch, v) / sizes)[stretch] for v in (x, y))
        self.step = max(float(x @ y / (x @ x)), 0) if x.any() else 0
        if self.step:
            errors, within = y - x * self.step, np.diff(stretch) == 0
            self.doubt = min(float(np.ptp(errors) / np.ptp(y)), WANDERING) + 1e-9
            # If the errors are a random walk, the end points give a better slope than the fit.
            if np.ptp(errors) > max(2 * np.ptp(np.diff(errors)[within]), 2 * self.step):
                self.step = float(np.diff(y)[within].sum() / np.diff(x)[within].sum())


class GapFinder:
    """Finds the gaps and changes of rate in a file's times, block by block."""

    def __init__(self, timing: Timing) -> None:
        self._timing = timing
        self._row = 0
        self._last: tuple[Rows, Values] = np.empty(0, np.intp), np.empty(0)
        self._lag = self._stall = 0.0
        self._least: dict[int, float] = {}
        """The least lag in each window of rows."""
        self.uneven = False
        self.wrapped = False
        self.latest: float | None = None
        self.strayed: tuple[int, float] | None = None
        """The row where the local step is furthest from the mean step, and their ratio."""

    def take(self, times: Values, coming: Values) -> list[Jump]:
        """The jumps within this block of times.

        `coming` is the next block, which shows whether a long step is made up later.
        """
        timing, start = self._timing, self._row
        self._row = end = start + len(times)
        rows = np.append(self._last[0], np.arange(start, end + len(coming)))
        rows, times = _known(rows, np.concatenate([self._last[1], times, coming]))
        jumps = [jump for jump in timing.jumps(rows, times) if jump.row < end]
        rows, times = rows[rows < end], times[rows < end]
        if not len(rows):
            return []
        self._last = rows[-1:], times[-1:]
        self.latest = times[-1]
        steps, broken = timing.steps(times), np.isin(rows[1:], [jump.row for jump in jumps])
        self.uneven |= timing.is_uneven(rows, steps, broken)
        self.wrapped |= bool(np.any((np.diff(times) < 0) & (steps >= 0)))
        self._stall = steps.max(where=~broken, initial=self._stall)
        holes = broken & (steps > 0)
        # Long steps that keep coming are a lower rate, not gaps.
        broken[1:-1] &= ~(holes[:-2] & holes[2:])
        lags = self._lag + np.cumsum(np.where(broken, 0, steps - np.diff(rows) * timing.step))
        if len(lags):
            self._lag = lags[-1]
            for row, ratio in self._ratios(rows[1:], lags):
                if not self.strayed or abs(ratio - 1) > abs(self.strayed[1] - 1):
                    self.strayed = row, ratio
        return jumps

    def _ratios(self, rows: Rows, lags: Values) -> Iterator[tuple[int, float]]:
        """(row, local step / mean step) for each window whose lag drifts by more than jitter."""
        timing, least = self._timing, self._least
        windows, starts = np.unique(rows // timing.window, return_index=True)
        for window, lag in zip(windows.tolist(), np.minimum.reduceat(lags, starts), strict=True):
            least[window] = min(lag, least.get(window, lag))
        while len(least) > 2:
            first, second, *_ = least
            drift = least[second] - least.pop(first)
            expected = (second - first) * timing.window * timing.step
            if abs(drift) > WANDERING * expected + timing.play + self._stall:
                yield second * timing.window, 1 + drift / expected


def _known(rows: Rows, times: Values) -> tuple[Rows, Values]:
    """The rows and times, without blank times and single outliers."""
    finite = np.isfinite(times)
    rows, times = rows[finite], times[finite]
    into, out = np.diff(times[:-1]), np.diff(times[1:])
    slips = (into * out < 0) & (np.minimum(np.abs(into), np.abs(out)) > 4 * np.abs(into + out))
    slips &= into + out >= 0
    kept = np.ones(len(times), bool)
    kept[1:-1] = ~slips
    return rows[kept], times[kept]


def _resolution(times: Values) -> float:
    """The place value of the times' last written digit, which bounds their rounding."""
    largest = float(np.abs(times).max())
    if not 0 < largest < 1e30:
        return 0
    single = np.array_equal(times, times.astype(np.float32))
    floor = 2 * float(np.spacing(np.float32(largest) if single else largest))
    top = math.ceil(math.log10(largest))
    for exponent in range(min(0, top), top - 14, -1):
        if np.allclose(times, times.round(-exponent), rtol=0, atol=1e-3 * 10.0**exponent + floor):
            return max(floor, 10.0**exponent)
    return floor
