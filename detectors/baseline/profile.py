"""All healthy segments of a machine, and the choice of those nearest to how it runs now."""

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import groupby
from operator import itemgetter

import numpy as np
from numpy.typing import NDArray

from shaftwatch.config.errors import LearningError
from shaftwatch.detectors.baseline.bands import Bands
from shaftwatch.detectors.baseline.classes import SPEED_LAW, LoadClasses
from shaftwatch.detectors.baseline.expectation import Expectation
from shaftwatch.detectors.baseline.segments import Segment, segments_of, unbroken
from shaftwatch.detectors.frontend.frames import Framer
from shaftwatch.detectors.frontend.operating import Quietest
from shaftwatch.detectors.model import Healthy
from shaftwatch.detectors.tick import SPEED_TOLERANCE, Floats

SPEED_STEP = 0.004
"""An expectation is made for every such share of the speed."""
KEPT_EXPECTATIONS = 96
ENOUGH_SEGMENTS = 8
LENDING = 0.03
"""Where fewer lie within the tolerance, those up to this much further than the nearest lend."""
DB_PER_SHARE = 20.0
"""In the choice of a class, 5 % of speed away from its segments counts as 1 dB of load."""
RARE = 0.25
"""Knocks in more than this share of the segments are part of how the machine runs."""
FITTED_SECONDS = 290.0
FEWEST_SECONDS = 4.0


def measured(healthy: Healthy) -> list[Segment]:
    pieces = zip(healthy.stretches, healthy.motions, strict=True)
    return [s for stretch, motion in pieces for s in segments_of(stretch, motion, healthy.rate)]


class Profile:
    """It never changes: more learning makes a new one."""

    def __init__(self, segments: Sequence[Segment], rate: float, provisional: bool = False) -> None:
        self.with_knocks = list(segments)
        calm = [segment for segment in segments if not segment.knocked]
        self.segments = calm if len(calm) >= (1 - RARE) * len(segments) else list(segments)
        self.rate, self.provisional = rate, provisional
        self.seconds = sum(segment.seconds for segment in segments)
        self.bands = Bands(Framer(rate, 1).frequencies)
        self._speeds = np.log([segment.speed for segment in self.segments])
        self._origin = float(np.sort(self._speeds)[len(self._speeds) // 2])
        self.usual_speed = math.exp(self._origin)
        self._classes = LoadClasses(self.segments)
        self.classes = len(self._classes.centres)
        self._expect = lru_cache(KEPT_EXPECTATIONS)(self._expectation)
        self._rms = np.array([(segment.levels[:, 0], segment.jerk) for segment in self.segments])
        self._lengths = np.array([segment.seconds for segment in self.segments])
        self._near = lru_cache(KEPT_EXPECTATIONS)(self._surroundings)
        self._remoteness = lru_cache(KEPT_EXPECTATIONS)(self._class_remoteness)

    def check(self, channels: Sequence[str]) -> None:
        """Raise `LearningError` if no detector could learn from this."""
        if self.seconds < FEWEST_SECONDS:
            raise LearningError(f"{self.seconds:.1f} s is too little to learn from; learn longer")
        spread = np.median([segment.samples.std(axis=1) for segment in self.segments], axis=0)
        for name, deviation in zip(channels, spread, strict=True):
            if not deviation > 0:
                raise LearningError(f"channel {name} is constant; check its sensor and cable")

    def seconds_at(self, speed: float) -> float:
        """How much was learned within the tolerance of this speed."""
        return self._near(self._step(speed))[0]

    def quietest(self, speed: float) -> Quietest:
        return self._near(self._step(speed))[1]

    def misfits(self, spectrum: Floats, speed: float, load: float | None) -> Floats:
        """How badly each load class fits a smoothed frame, in dB."""
        return self._classes.distances(spectrum, speed, load) + self._remoteness(self._step(speed))

    def nearest_class(self, speed: float) -> int:
        return int(self._remoteness(self._step(speed)).argmin())

    def expect(
        self, speed: float, load_class: int, measured: bool = True, warm_up_db: float = 0.0
    ) -> Expectation:
        return self._expect(self._step(speed), load_class, measured, warm_up_db)

    def usual(self) -> Expectation:
        """What is expected where the machine mostly runs."""
        return self.expect(self.usual_speed, self.nearest_class(self.usual_speed))

    def examples(self) -> Iterator[tuple[Segment, Expectation]]:
        """Segments for detectors to be fitted to, each with what is expected where it ran."""
        every = max(round(self.seconds / FITTED_SECONDS), 1)
        for segment, load_class in list(zip(self.segments, self._classes.members, strict=True))[
            ::every
        ]:
            yield segment, self.expect(segment.speed, int(load_class))

    def stretches(self) -> Iterator[tuple[NDArray[np.float32], Expectation]]:
        """The samples of `examples`, joined where they are unbroken and the same is expected."""
        for expected, examples in groupby(self.examples(), key=itemgetter(1)):
            for run in unbroken([segment for segment, _ in examples]):
                yield np.hstack([segment.samples for segment in run]), expected

    def _step(self, speed: float) -> int:
        return round((math.log(speed) - self._origin) / SPEED_STEP)

    def _away(self, step: int) -> Floats:
        away: Floats = np.abs(self._speeds - (self._origin + step * SPEED_STEP))
        return away

    def _surroundings(self, step: int) -> tuple[float, Quietest]:
        away = self._away(step)
        near = away <= _reach(away)
        gains = np.exp((self._origin + step * SPEED_STEP - self._speeds[near]) * SPEED_LAW / 2)
        levels = np.sort(self._rms[near] * gains[:, None, None], axis=0)
        rms, jerk = levels[len(levels) // 10].tolist()
        slower = self._speeds.min() - self._origin - step * SPEED_STEP
        quietest = Quietest(rms, jerk, max(float(slower) - SPEED_TOLERANCE, 0))
        return float(self._lengths[away <= SPEED_TOLERANCE].sum()), quietest

    def _class_remoteness(self, step: int) -> Floats:
        away, members = self._away(step), self._classes.members
        nearest = np.array([away[members == n].min() for n in range(self.classes)])
        outside: Floats = np.maximum(nearest - SPEED_TOLERANCE, 0)
        return DB_PER_SHARE * outside

    def _expectation(
        self, step: int, load_class: int, measured: bool, warm_up_db: float
    ) -> Expectation:
        away = self._away(step)
        own = self._nearest(np.where(self._classes.members == load_class, away, np.inf))
        others = np.flatnonzero((away <= _reach(away)) & (self._classes.members != load_class))
        other_loads = [self.segments[index] for index in others]
        speed = math.exp(self._origin + step * SPEED_STEP)
        return Expectation(
            own, other_loads, speed, self.bands, measured, warm_up_db, self.provisional
        )

    def _nearest(self, away: Floats) -> list[Segment]:
        return [self.segments[index] for index in np.flatnonzero(away <= _reach(away))]


def _reach(away: Floats) -> float:
    """How far in speed segments lend, given how far each one is."""
    ranked = np.sort(away)
    enough = ranked[min(ENOUGH_SEGMENTS, len(ranked)) - 1]
    return float(max(SPEED_TOLERANCE, min(enough, ranked[0] + LENDING)))
