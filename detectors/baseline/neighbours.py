"""Nearest neighbours in speed: the learned segments that say what is healthy at a speed."""

import math
from collections.abc import Container, Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from shaftwatch.detectors.baseline.bands import Bands
from shaftwatch.detectors.baseline.classes import SPEED_LAW
from shaftwatch.detectors.baseline.expectation import Expectation, Neighbourhood
from shaftwatch.detectors.baseline.segments import Segment
from shaftwatch.detectors.baseline.variation import Variations
from shaftwatch.detectors.frontend.operating import Quietest
from shaftwatch.detectors.tick import SPEED_TOLERANCE, Floats

SPEED_STEP = 0.004
"""Speeds are rounded to steps of this share, and each step has an expectation."""
ENOUGH_SEGMENTS = 8
GOLDEN_RATIO = (1 + math.sqrt(5)) / 2
FURTHER = 0.03
"""If too few segments are within the tolerance, those up to this share past the nearest count."""
DB_PER_SHARE = 20.0
"""In the choice of a class, 5 % of speed away from its segments counts as 1 dB of load."""


class Provenance(NamedTuple):
    """How the segments came to be learned. With none, all count as the first period."""

    vouched: Container[Segment]
    """Those of the first period, and those that an operator accepted."""
    settled: Container[Segment]
    """Those, and the segments of every other period that is complete."""
    true_speed: bool


class Neighbours:
    """Takes speeds as whole steps from the usual one, so that its results can be cached."""

    def __init__(
        self,
        segments: Sequence[Segment],
        classes: NDArray[np.intp],
        variations: Variations,
        bands: Bands,
        provisional: bool,
        provenance: Provenance,
    ) -> None:
        """`classes` holds each segment's load class."""
        self._segments, self._classes = segments, classes
        self._variations, self._bands, self._provisional = variations, bands, provisional
        speeds = np.log([segment.speed for segment in segments])
        self._origin = float(np.sort(speeds)[len(speeds) // 2])
        self._speeds = speeds - self._origin
        self._rms = np.array([(segment.levels[:, 0], segment.jerk) for segment in segments])
        self._vouched = np.array([segment in provenance.vouched for segment in segments])
        self._settled = np.array([segment in provenance.settled for segment in segments])
        self._true_speed = provenance.true_speed
        self._lengths = np.array([segment.seconds for segment in segments])

    def step(self, speed: float) -> int:
        return round((math.log(speed) - self._origin) / SPEED_STEP)

    def speed(self, step: int) -> float:
        return math.exp(self._origin + step * SPEED_STEP)

    def seconds(self, step: int) -> float:
        return float(self._lengths[self._away(step) <= SPEED_TOLERANCE].sum())

    def quietest(self, step: int) -> Quietest:
        near = _nearest(self._away(step))
        gains = np.exp((step * SPEED_STEP - self._speeds[near]) * SPEED_LAW / 2)
        levels = np.sort(self._rms[near] * gains[:, None, None], axis=0)
        rms, jerk = levels[len(levels) // 10].tolist()
        slower = float(self._speeds.min()) - step * SPEED_STEP
        return Quietest(rms, jerk, max(slower - SPEED_TOLERANCE, 0))

    def remoteness(self, step: int) -> Floats:
        """How far each load class was learned from this speed, in dB."""
        away, classes = self._away(step), self._classes
        nearest = np.array([away[classes == n].min() for n in range(classes.max() + 1)])
        outside: Floats = np.maximum(nearest - SPEED_TOLERANCE, 0)
        return DB_PER_SHARE * outside

    def expectation(
        self, step: int, load_class: int, measured: bool, warm_up_db: float
    ) -> Expectation:
        away, alike = self._away(step), self._classes == load_class
        own = _nearest(np.where(alike, away, np.inf))
        on_trial = not (self._provisional or (self._settled & (away <= SPEED_TOLERANCE)).any())
        anchors = _nearest(np.where(self._vouched, away, np.inf)) & self._vouched & on_trial
        near = Neighbourhood(
            own=self._these(own),
            other_loads=self._these(_nearest(away) & ~alike),
            excerpts=self._these(_few(own)),
            anchors=self._these(_few(anchors)),
            true_speed=self._true_speed,
        )
        speed, bands = self.speed(step), self._bands
        return Expectation(
            near, self._variations, speed, bands, measured, warm_up_db, self._provisional
        )

    def _these(self, chosen: NDArray[np.bool_]) -> list[Segment]:
        return list(compress(self._segments, chosen))

    def _away(self, step: int) -> Floats:
        away: Floats = np.abs(self._speeds - step * SPEED_STEP)
        return away


def _few(chosen: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """A low-discrepancy sample: spread over time, and nearly the same for the next speed."""
    ranks: Floats = np.where(chosen, np.arange(len(chosen)) * GOLDEN_RATIO % 1, np.inf)
    return chosen & (ranks <= float(np.sort(ranks)[:ENOUGH_SEGMENTS][-1]))


def _nearest(away: Floats) -> NDArray[np.bool_]:
    """Which segments are near enough to be used, given the share by which their speeds differ."""
    ranked = np.sort(away)
    enough = ranked[min(ENOUGH_SEGMENTS, len(ranked)) - 1]
    return away <= float(max(SPEED_TOLERANCE, min(enough, ranked[0] + FURTHER)))
