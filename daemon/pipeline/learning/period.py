"""One learning period as it is gathered: its signal, thinned to a bound, and its segments."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from statistics import fmean
from typing import Self

import numpy as np

from shaftwatch.daemon.pipeline.learning.knowledge import Baseline
from shaftwatch.daemon.pipeline.learning.stretches import Stretch
from shaftwatch.detectors.baseline.profile import FITTED_SECONDS, measured
from shaftwatch.detectors.baseline.segments import Segment, segments_of
from shaftwatch.detectors.frontend.speed import ARBITRARY_SPEED, LineTracker
from shaftwatch.detectors.model import Healthy

FIRST_KEPT, FURTHER_KEPT = FITTED_SECONDS, 64.0
"""Of a longer period only so many seconds are kept, spread evenly. A further speed needs fewer."""
KEPT_WHOLE = 24.0
"""The first seconds of a period are all kept, so that a provisional baseline soon has enough."""


@dataclass(eq=False)
class Period:
    key: int
    rate: float
    speed: float
    """The mean of what it holds, in turns a second."""
    seconds: float = 0.0
    complete: bool = False
    stretches: list[Stretch] = field(default_factory=list)
    segments: list[Segment] = field(default_factory=list)
    accepted: bool = False
    saved: float = 0.0
    """Its `seconds` when it was last stored."""
    announced: int | None = None
    """The step of its progress that was last told."""

    @classmethod
    def stored(cls, baseline: Baseline, healthy: Healthy) -> Self:
        stretches = list(map(Stretch, healthy.stretches, healthy.motions))
        speed, seconds = fmean(stretch.speed for stretch in stretches), baseline.seconds
        facts = baseline.key, healthy.rate, speed, seconds, baseline.complete
        return cls(*facts, stretches, measured(healthy), baseline.accepted, saved=seconds)

    @property
    def healthy(self) -> Healthy:
        samples, motions = zip(*self.stretches, strict=True)
        return Healthy(self.rate, samples, not self.complete, motions)

    def rpm(self, true: bool) -> float | None:
        """`true` says that speeds are the shaft's own, and not just in proportion to it."""
        return round(60 * self.speed, 1) if true else None

    def add(self, stretch: Stretch, length: float, most: float) -> bool:
        """Count a stretch towards a period of `length` seconds, and say whether it is kept."""
        self.seconds += stretch.seconds
        self.complete = self.seconds >= length
        share = (most - KEPT_WHOLE) / (max(length, most) - KEPT_WHOLE)
        allowed = KEPT_WHOLE + share * max(self.seconds - KEPT_WHOLE, 0)
        if sum(kept.seconds for kept in self.stretches) >= allowed:
            return False
        self.stretches.append(stretch)
        self.segments += segments_of(*stretch, self.rate)
        self.speed = fmean(segment.speed for segment in self.segments)
        return True

    def hold_speed(self, speed: float) -> None:
        """Take all of it to be at this speed, since the measured speeds were noise."""
        healthy = self.healthy.at_speed(speed)
        self.stretches = list(map(Stretch, healthy.stretches, healthy.motions))
        self.speed, self.segments = speed, measured(healthy)

    def rescale(self, factor: float) -> None:
        """Multiply its speeds, once the true speed of the shaft has been found."""
        self.stretches = [
            Stretch(
                samples, replace(motion, speed=motion.speed * factor, angle=motion.angle * factor)
            )
            for samples, motion in self.stretches
        ]
        self.speed *= factor
        self.segments = measured(self.healthy) if self.stretches else []


def stored_periods(baselines: Sequence[Baseline], tracker: LineTracker) -> list[Period]:
    """The complete ones first. Format 1 kept one speed for each baseline, or none."""
    periods: list[Period] = []
    for baseline in sorted(baselines, key=lambda one: (not one.rpm, -one.seconds, one.key)):
        healthy = baseline.healthy
        if not healthy.motions:
            healthy = healthy.at_speed(_speed_of(baseline, periods, tracker))
        periods.append(Period.stored(baseline, healthy))
    return sorted(periods, key=lambda period: (not period.complete, period.key))


def _speed_of(baseline: Baseline, earlier: Sequence[Period], tracker: LineTracker) -> float:
    """Where it was not stored, the speed is found from the lines of the first baseline."""
    if baseline.rpm:
        return baseline.rpm / 60
    if not earlier:
        return tracker.nominal or ARBITRARY_SPEED
    first = earlier[0]
    known = tracker.learned_lines(first.healthy)
    own = tracker.learned_lines(baseline.healthy.at_speed(first.speed))
    if not (known and own):
        return first.speed
    peaks = own.peaks.where(np.argsort(own.peaks.hz))
    return known.locate(peaks, first.speed, first.speed) or first.speed
