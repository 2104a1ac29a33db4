"""Holds each frame against what is expected, and keeps the running averages of what is left.

The averages are of ratios, so they carry on unbroken while the speed and the load move.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from shaftwatch.detectors.baseline.bands import band_levels
from shaftwatch.detectors.baseline.classes import SMOOTHING_LOSS_DB
from shaftwatch.detectors.baseline.expectation import Expectation
from shaftwatch.detectors.baseline.neighbours import SPEED_STEP
from shaftwatch.detectors.baseline.profile import Profile
from shaftwatch.detectors.baseline.segments import HERTZ
from shaftwatch.detectors.baseline.spectra import MOSTLY_NOISE
from shaftwatch.detectors.frontend.frames import smoothed, surroundings
from shaftwatch.detectors.jit import kernel
from shaftwatch.detectors.tick import Floats, OrderFrame, State, Tick

NOW, FAST, MEDIUM, SLOW = range(4)
"""The averages. `FAST` is the least of the last three frames, so it is over as soon as a knock is.

A gross change shows in `FAST` within a second, and a faint line in `SLOW` within ten.
"""
WEIGHTS = (1.0, 1.0, 1 / 8, 1 / 16)
"""Of a new frame in each. `MEDIUM` and `SLOW` have time constants of 2 s and 4 s."""
MEDIUM_FRAMES = 2 / WEIGHTS[MEDIUM] - 1
"""A plain mean of so many frames is as steady as `MEDIUM`."""
SLEW = 3.0
"""A frame counts for at most this many times the average it joins, so a knock adds little."""
BAND_SLEW_DB = 6.0
FLOOR_ERROR = 1.1
"""A noise floor that seems no higher than this may not have risen at all."""
CLASS_WEIGHT = 0.5
"""Of a new frame in the choice of the load class."""


class LineResidual(NamedTuple):
    ratios: Floats
    """To the usual power, shaped (channels, averages, bins). A channel that is not good has NaN."""
    lift: Floats
    """The factor by which each bin has risen with the noise floor around it."""


@dataclass(frozen=True, slots=True)
class Residual:
    """What is left of a frame."""

    lines: tuple[LineResidual | None, ...]
    """By `HERTZ`, `ORDERS` and `IMPACTS`. The last two are the latest, and may be older."""
    bands: Floats
    """The dB of each band over its expected level in this frame, shaped (channels, bands)."""
    mean_bands: Floats


@dataclass(slots=True)
class Compared(Tick):
    """A tick as detectors get it."""

    expected: Expectation | None = None
    """Set while the machine runs steadily and something has been learned."""
    residual: Residual | None = None
    """Set with each frame, once the first learning period is over."""

    @property
    def at_new_speed(self) -> bool:
        return bool(self.expected and self.expected.distance)


class Comparison:
    def __init__(self) -> None:
        self.profile: Profile | None = None
        self.load_class = 0
        self._misfits: Floats | None = None
        self.forget()

    def use(self, profile: Profile | None) -> None:
        self.profile, self._misfits, self.load_class = profile, None, 0

    def forget(self) -> None:
        self.latest: Residual | None = None
        self._expected: Expectation | None = None
        self._averages: list[Floats | None] = [None] * 3

    def take(self, tick: Compared, warm_up_db: float = 0.0) -> None:
        """Fill in a steady tick's expectation and residual. No average outlasts a break."""
        profile, shaft, steady = self.profile, tick.shaft, tick.state is State.STEADY
        if not (tick.joined and steady):
            self.forget()
        if not (profile and shaft and steady):
            return
        spectrum = None if tick.frame is None else smoothed(tick.frame)
        if profile.classes > 1:
            self._classify(profile, spectrum, shaft.speed, tick.load)
        # A speed that lies between two steps must not flit from one to the other.
        speed = self._expected.speed if self._expected else shaft.speed
        speed = speed if abs(shaft.speed / speed - 1) < 0.75 * SPEED_STEP else shaft.speed
        tick.expected = profile.expect(speed, self.load_class, shaft.measured, warm_up_db)
        if tick.expected.supersedes(self._expected):
            self.forget()
        elif self.latest and self._expected and self._expected is not tick.expected:
            self._carry_over(self._expected, tick.expected)
        self._expected = tick.expected
        if spectrum is not None and not profile.provisional:
            tick.residual = self.latest = self._residual(spectrum, tick.order_frame, tick.expected)

    def _carry_over(self, old: Expectation, new: Expectation) -> None:
        """A line that comes and goes may be usual in one and only allowed for in the other."""
        for averages, before, after in zip(self._averages, old.spectra, new.spectra, strict=True):
            if averages is not None and before and after:
                _tighten(averages, before.ceiling, after.ceiling)

    def _classify(
        self, profile: Profile, spectrum: Floats | None, speed: float, load: float | None
    ) -> None:
        if spectrum is not None:
            misfits = profile.misfits(spectrum, speed, load)
            if self._misfits is not None and self.latest:
                misfits = self._misfits + CLASS_WEIGHT * (misfits - self._misfits)
            self._misfits, self.load_class = misfits, int(misfits.argmin())
        elif self._misfits is None:
            self.load_class = profile.nearest_class(speed)

    def _residual(
        self, spectrum: Floats, order_frame: OrderFrame | None, expected: Expectation
    ) -> Residual:
        lines: list[LineResidual | None] = list(self.latest.lines if self.latest else [None] * 3)
        frames = [spectrum, *map(smoothed, order_frame[:2])] if order_frame else [spectrum]
        for kind, frame in enumerate(frames):
            if (usual := expected.spectra[kind]) is None:
                lines[kind] = None
                continue
            if (averages := self._averages[kind]) is None:
                averages = self._averages[kind] = np.ones((len(frame), 4, frame.shape[1]))
            absorbed = _absorb(frame, usual.usual, usual.dead, usual.noise, averages, kind == HERTZ)
            lines[kind] = LineResidual(*absorbed)

        dead, bands = expected.hertz.dead, expected.bands
        levels = band_levels(spectrum, dead, expected.floor.scale, bands.edges)
        levels += SMOOTHING_LOSS_DB
        before = self.latest.mean_bands if self.latest else np.zeros(levels.shape)
        assert lines[HERTZ]
        return Residual(tuple(lines), levels, _follow_bands(levels, before))


@kernel
def _absorb(
    frame: Floats, usual: Floats, dead: Floats, noise: Floats, averages: Floats, brief: bool
) -> tuple[Floats, Floats]:
    """Add a frame to the running `averages`, and give the fields of a `LineResidual`.

    `averages` holds the last two frames, and then `MEDIUM` and `SLOW`. `brief` says that the frames
    are of half a second, and not of so many turns.
    """
    ratios, lift = np.empty(averages.shape), np.empty(frame.shape)
    for c in range(len(frame)):
        if np.isnan(frame[c, 0]):
            averages[c], ratios[c], lift[c] = 1.0, np.nan, 1.0
            continue
        now, fast, medium = ratios[c, NOW], ratios[c, FAST], ratios[c, MEDIUM]
        power, added, expected = frame[c], dead[c], usual[c]
        for i in range(len(now)):
            now[i] = (power[i] + added) / expected[i]
        _least_of_three(now, averages[c, 0], averages[c, 1], fast)
        _average(now, WEIGHTS[MEDIUM], averages[c, MEDIUM], medium)
        _average(now, WEIGHTS[SLOW], averages[c, SLOW], ratios[c, SLOW])
        _lift(fast, medium, noise[c], lift[c])
        # A knock is in three order frames or more, so there `FAST` may say no more than `MEDIUM`.
        for i in range(0 if brief else len(now)):
            fast[i] = min(fast[i], medium[i])
    return ratios, lift


@kernel
def _least_of_three(now: Floats, last: Floats, before: Floats, out: Floats) -> None:
    for i in range(len(now)):
        out[i] = min(now[i], last[i], before[i])
        before[i], last[i] = last[i], now[i]


@kernel
def _average(now: Floats, weight: float, average: Floats, copy: Floats) -> None:
    for i in range(len(now)):
        # A bin that was all but empty must not take long to fill.
        counted = min(now[i], SLEW * max(average[i], 1.0))
        average[i] = copy[i] = average[i] + weight * (counted - average[i])


@kernel
def _lift(fast: Floats, medium: Floats, noise: Floats, out: Floats) -> None:
    """Fill `out` with the factor by which each bin has risen with the noise floor around it."""
    level, weights = np.empty(len(out)), np.empty(len(out))
    for i in range(len(out)):
        level[i] = max(medium[i], fast[i])
        weights[i] = noise[i] if noise[i] > MOSTLY_NOISE else 0.0
    floor = surroundings(level, weights)
    for i in range(len(out)):
        out[i] = 1 + noise[i] * max(floor[i] * (1 / FLOOR_ERROR) - 1, 0.0)


@kernel
def _tighten(averages: Floats, old: Floats, new: Floats) -> None:
    """Bring high averages down as far as their ceilings have come down."""
    share = np.empty(old.shape[1])
    for c in range(len(averages)):
        before, after = old[c], new[c]
        for i in range(len(share)):
            share[i] = after[i] / before[i] if after[i] < before[i] < np.inf else 1.0
        for row in range(averages.shape[1]):
            level = averages[c, row]
            for i in range(len(share)):
                level[i] = max(min(level[i], 1.0), level[i] * share[i])


@kernel
def _follow_bands(levels: Floats, before: Floats) -> Floats:
    means = np.zeros(levels.shape)
    for c in range(len(levels)):
        for band in range(levels.shape[1]):
            if not np.isnan(levels[c, band]):
                step = min(max(levels[c, band] - before[c, band], -BAND_SLEW_DB), BAND_SLEW_DB)
                means[c, band] = before[c, band] + WEIGHTS[MEDIUM] * step
    return means
