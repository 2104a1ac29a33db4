"""Finds run-ups and coast-downs in the stream, and gathers their orders against speed.

Speeds here are shares of `shaft.max_rpm`. Segments are summed into bins of speed, so a run takes
the same memory however long it lasts, and a pause weighs no more than any other speed.
"""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from shaftwatch.detectors.jit import kernel
from shaftwatch.detectors.signature.phasors import ORDERS, Phasors, Segments
from shaftwatch.detectors.tick import TICKS_PER_SECOND, Floats, Quality, Tick

TOP = 0.95
GRACE = 0.15
"""A run may miss this much of its low end: a rig may idle there, or the tachometer lock late."""
WANDER = 0.02
"""A move smaller than this is the drive's wander."""
TURN_BACK = 0.1
"""A run is over when the speed has gone back by this much. One shorter than this was only a jog."""
WIDEST_HOLE = 0.1
LONGEST_PAUSE = 1800
"""In seconds. A rig that stays longer has reached its working speed."""
BINS = 100
POINTS = 76
"""A curve's points: one a bin, from the default `low_speed` to the top."""


class Direction(StrEnum):
    UP = "run-up"
    DOWN = "coast-down"


@dataclass(frozen=True, eq=False)
class Curve:
    """One channel's orders over one run."""

    phasors: Phasors
    """Shaped (orders, points)."""
    noise: float
    """The typical error of a 1X phasor."""
    lowest_rpm: float
    """Below this speed the curve is extrapolated."""

    @property
    def amplitude(self) -> Floats:
        """The amplitude of 1X at each point."""
        amplitude: Floats = np.abs(self.phasors[0])
        return amplitude


@dataclass(frozen=True, eq=False)
class Run:
    direction: Direction
    seconds: float
    lowest_rpm: float
    highest_rpm: float
    curves: tuple[Curve | None, ...]
    """By channel; None for one whose sensor could not be believed."""
    flaw: str
    """Why it is not a whole run, if it is not."""
    may_learn: bool


def speed_grid(low_speed: float, max_rpm: float) -> Floats:
    """The speeds of a curve's points, in rpm."""
    return np.linspace(low_speed * max_rpm, TOP * max_rpm, POINTS, dtype=np.float64)


class RunFinder:
    """Watches for the runs of one direction.

    `progress` is the speed for a run-up and its negative for a coast-down, so both go upwards.
    """

    def __init__(self, direction: Direction, low_speed: float, max_rpm: float, channels: int):
        self._direction, self._low, self._max_rpm = direction, low_speed, max_rpm
        if direction is Direction.UP:
            self._sign, self._start, self._finish = 1, low_speed, TOP
            self._latest_start, self._earliest_finish = low_speed + GRACE, TOP
        else:
            self._sign, self._start, self._finish = -1, -TOP, -low_speed
            self._latest_start, self._earliest_finish = -TOP, -low_speed - GRACE
        self._origin: float | None = None
        """The least progress since the start was last in reach; None between runs."""
        self._lengths = np.zeros(BINS)
        self._speeds = np.zeros(BINS)
        self._sums = np.zeros((BINS, channels, ORDERS), np.complex128)
        self._begin(0.0)

    def wants(self, rpm: float) -> bool:
        """Whether a run is under way, or could begin at this speed."""
        return self._origin is not None or self._progress(rpm) <= self._latest_start

    def update(self, tick: Tick, rpm: float, segments: Segments) -> Run | None:
        """Take a tick that it `wants`, and return the run that ends with it."""
        progress = self._progress(rpm)
        if self._origin is None:
            self._origin = progress
            self._begin(progress)
        if progress < self._furthest - TURN_BACK or self._paused > LONGEST_PAUSE * TICKS_PER_SECOND:
            return self._end()

        # The tachometer's speed lags where the rig turns round sharply; a segment's does not.
        latest = max(progress, self._progress(segments.rpm[-1])) if len(segments.rpm) else progress
        self._origin = min(self._origin, progress)
        if latest <= max(self._start, self._origin + WANDER):
            self._begin(progress)
        else:
            self._note(tick, progress)
        if progress > self._furthest - WANDER:
            _gather(*segments, self._max_rpm, self._lengths, self._speeds, self._sums)
        return self._end() if progress >= self._finish else None

    def _progress(self, rpm: float) -> float:
        return self._sign * rpm / self._max_rpm

    def _begin(self, progress: float) -> None:
        for sums in self._lengths, self._speeds, self._sums:
            sums.fill(0)
        self._furthest = self._paused_at = progress
        self._ticks = self._paused = 0
        self._joined = self._may_learn = True
        self._spoiled: set[int] = set()

    def _note(self, tick: Tick, progress: float) -> None:
        self._furthest = max(self._furthest, progress)
        if progress > self._paused_at + WANDER:
            self._paused_at, self._paused = progress, 0
        self._paused += 1
        self._ticks += 1
        self._joined &= tick.joined
        self._may_learn &= tick.may_learn
        for channel, quality in enumerate(tick.quality):
            if quality is not Quality.GOOD:
                self._spoiled.add(channel)

    def _end(self) -> Run | None:
        self._origin = None
        filled = self._lengths > 0
        lengths = self._lengths[filled]
        rpm = self._speeds[filled] / lengths
        if len(rpm) < 3 or rpm[-1] - rpm[0] < TURN_BACK * self._max_rpm:
            return None
        grid = speed_grid(self._low, self._max_rpm)
        by_channel = (self._sums[filled] / lengths[:, None, None]).transpose(1, 2, 0)
        curves = tuple(
            None if channel in self._spoiled or not phasors.any() else _curve(rpm, phasors, grid)
            for channel, phasors in enumerate(by_channel)
        )
        seconds, flaw = self._ticks / TICKS_PER_SECOND, self._flaw(rpm)
        lowest, highest = float(rpm[0]), float(rpm[-1])
        return Run(self._direction, seconds, lowest, highest, curves, flaw, self._may_learn)

    def _flaw(self, rpm: Floats) -> str:
        if self._furthest < self._earliest_finish:
            return f"it went no further than {abs(self._furthest) * self._max_rpm:.0f} rpm"
        if not self._joined:
            return "samples were lost during it"
        if rpm[0] > (self._low + GRACE) * self._max_rpm:
            return f"there were no tachometer pulses to follow below {rpm[0]:.0f} rpm"
        holes = np.diff(rpm, append=TOP * self._max_rpm)
        widest = holes.argmax()
        if holes[widest] > WIDEST_HOLE * self._max_rpm:
            low, high = rpm[widest], rpm[widest] + holes[widest]
            return f"no whole turn was seen between {low:.0f} and {high:.0f} rpm"
        return ""


@kernel
def _gather(
    rpm: Floats,
    lengths: Floats,
    phasors: Phasors,
    max_rpm: float,
    bin_lengths: Floats,
    bin_speeds: Floats,
    bin_sums: Phasors,
) -> None:
    """Add segments to their bins. Summing phasors, not amplitudes, lets the noise cancel."""
    for i in range(len(rpm)):
        at = int(rpm[i] / max_rpm * BINS)
        if 0 <= at < BINS:
            bin_lengths[at] += lengths[i]
            bin_speeds[at] += lengths[i] * rpm[i]
            for channel in range(phasors.shape[1]):
                for order in range(ORDERS):
                    bin_sums[at, channel, order] += lengths[i] * phasors[i, channel, order]


def _curve(rpm: Floats, phasors: Phasors, grid: Floats) -> Curve:
    """Interpolate the bins' phasors, shaped (orders, bins), onto the grid's speeds."""
    amplitude = np.array([np.interp(grid, rpm, np.abs(order)) for order in phasors])
    phase = np.angle([np.interp(grid, rpm, order) for order in phasors])
    amplitude *= np.minimum(grid / rpm[0], 1) ** 2  # As the force of an unbalance falls.
    # A smooth curve has next to no second difference, and noise has √6 times its own size.
    noise = float(np.median(np.abs(np.diff(phasors[0], 2))) / np.sqrt(6))
    return Curve(amplitude * np.exp(1j * phase), noise, float(rpm[0]))
