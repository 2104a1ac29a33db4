"""Holds each frame against what is expected at its speed and load."""

from dataclasses import dataclass

import numpy as np

from shaftwatch.detectors.baseline.averages import LineAverages, LineResidual, averaged_bands
from shaftwatch.detectors.baseline.bands import band_levels
from shaftwatch.detectors.baseline.classes import SMOOTHING_LOSS_DB
from shaftwatch.detectors.baseline.excess import excess
from shaftwatch.detectors.baseline.expectation import Expectation
from shaftwatch.detectors.baseline.neighbours import SPEED_STEP
from shaftwatch.detectors.baseline.profile import Profile
from shaftwatch.detectors.baseline.segments import HERTZ
from shaftwatch.detectors.frontend.frames import smoothed
from shaftwatch.detectors.tick import Floats, OrderFrame, State, Tick

CLASS_WEIGHT = 0.5
"""Of a new frame in the choice of the load class."""


@dataclass(frozen=True, slots=True)
class Residual:
    """A frame relative to what was expected of it."""

    lines: tuple[LineResidual | None, ...]
    """By `HERTZ`, `ORDERS` and `IMPACTS`. The last two are the latest, and may be older."""
    bands: Floats
    """The dB of each band over its expected level in this frame, shaped (channels, bands)."""
    mean_bands: Floats
    """Their running averages."""
    excess: Floats
    """See `excess`."""
    plain: list[bool]
    """For each channel, whether all of its `excess` is within the least change that matters."""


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
        self._averages: dict[int, LineAverages] = {}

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
        for kind, averages in self._averages.items():
            if (before := old.spectra[kind]) and (after := new.spectra[kind]):
                averages.carry_over(before, after)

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
            if kind not in self._averages:
                self._averages[kind] = LineAverages(len(frame), frame.shape[1], kind != HERTZ)
            lines[kind] = self._averages[kind].add(frame, usual)

        dead, bands = expected.hertz.dead, expected.bands
        levels = band_levels(spectrum, dead, expected.floor.scale, bands.edges)
        levels += SMOOTHING_LOSS_DB
        before = self.latest.mean_bands if self.latest else np.zeros(levels.shape)
        means = averaged_bands(levels, before)
        past = excess(lines, levels, means, expected)
        return Residual(tuple(lines), levels, means, past, [max(db) <= 0 for db in past.tolist()])
