"""The indicators of the learned segments: what to expect of each, and how it scatters."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from statistics import median
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from shaftwatch.config.schema import Config
from shaftwatch.detectors.baseline.leakage import SPEED_ERROR
from shaftwatch.detectors.baseline.profile import Profile
from shaftwatch.detectors.baseline.segments import Segment
from shaftwatch.detectors.baseline.tolerances import PAST_LEARNED_DB
from shaftwatch.detectors.diagnosis.reference import excerpt_of
from shaftwatch.detectors.diagnosis.survey import NEAR, Survey, survey
from shaftwatch.detectors.extremes.gev import GUMBEL_SHAPE, Gev
from shaftwatch.detectors.frontend.harmonics import NOMINAL_SPAN
from shaftwatch.detectors.indicators.measures import change_db, kind_of, values
from shaftwatch.detectors.tick import Floats

KEPT_SURVEYS = 16
FITTED_SEGMENTS, FEWEST_FITTED, NEAREST = 32, 8, 8
"""A tail is fitted to so many segments, each against those that are nearest to it in speed."""
DRIFT_SCALE_DB = 0.25
"""Past its `drift_db`, the chance that an indicator is healthy falls by e for each of these."""

Tails = Mapping[tuple[int, str], Gev]
"""By channel and indicator, the distribution of its healthy dB over the expected value."""


def surveyed(
    rate: float, samples: Floats, course: Floats, true: bool, scale: float | None = None
) -> Survey:
    """The `survey` of samples shaped (channels, n), searched as widely as the speed is in doubt.

    `course` is the front end's speed in each tick, which is constant if it is only presumed. `true`
    says whether that is the shaft's own speed, and `scale` is the exact speed over it, if known.
    """
    speed = float(course.mean())
    if not true:
        return replace(survey(samples, rate, 0), shaft=speed)
    if not np.ptp(course):
        return survey(samples, rate, speed, NOMINAL_SPAN)
    # With more room, a bearing's lines could pass for the harmonics of a slightly wrong speed.
    scale, span = (scale, SPEED_ERROR) if scale else (1.0, NEAR)
    return survey(samples, rate, speed * scale, span, course * scale)


class _Measured(NamedTuple):
    values: list[dict[str, Floats]]
    """The indicators of each channel."""
    scale: float
    """The speed that the harmonics show, over the one that the front end gave."""


class HealthyIndicators:
    """Measures each segment once. `true` says whether speeds are the shaft's own."""

    def __init__(self, config: Config, true: bool) -> None:
        self.true, self._config = true, config
        self.survey = lru_cache(KEPT_SURVEYS)(partial(_survey_of, config.sample_rate, true))
        """A segment's spectra, for a diagnosis. Each takes a megabyte."""
        self._known: WeakKeyDictionary[Segment, _Measured] = WeakKeyDictionary()

    def scale(self, segments: Sequence[Segment]) -> float | None:
        """The speed that their harmonics show, over the one that the front end gave them."""
        return median(self._measured(one).scale for one in segments) if segments else None

    def expected(self, segments: Sequence[Segment], row: int, speed: float) -> dict[str, Floats]:
        """Each indicator's median over these segments, scaled to `speed` by its power law."""
        carried: dict[str, list[Floats]] = {}
        for segment in segments:
            for name, value in self._measured(segment).values[row].items():
                law = kind_of(name).law
                carried.setdefault(name, []).append(value * (speed / segment.speed) ** law)
        # For so few values, the standard library's median is much quicker than numpy's.
        return {
            name: np.array([median(part) for part in zip(*each, strict=True)])
            for name, each in carried.items()
        }

    def fit(self, profile: Profile) -> Tails:
        """A generalised extreme value distribution for each indicator, over all loads."""
        # Later periods may hold a resonance or an accepted step, which must not widen every tail.
        first = [one for one in profile.segments if one in profile.first_period] or profile.segments
        sample = first[:: -(-len(first) // FITTED_SEGMENTS)]
        rises: dict[tuple[int, str], list[float]] = {}
        for segment in sample:
            near = sorted(sample, key=lambda one: abs(one.speed - segment.speed))[:NEAREST]
            for row, measured in enumerate(self._measured(segment).values):
                expected = self.expected(near, row, segment.speed)
                for name, value in measured.items():
                    rises.setdefault((row, name), []).append(change_db(value, expected.get(name)))
        enough = (key for key, each in rises.items() if len(each) >= FEWEST_FITTED)
        fits = {key: Gev.fit(np.array(rises[key])) for key in enough}
        # A few dozen values cannot show a heavy tail; one stray frame would feign it.
        return {key: fit._replace(shape=min(fit.shape, GUMBEL_SHAPE)) for key, fit in fits.items()}

    def _measured(self, segment: Segment) -> _Measured:
        if segment not in self._known:
            seen = _survey_of(self._config.sample_rate, self.true, segment)
            rows = range(len(segment.samples))
            speed = float(excerpt_of(segment)[1].speed.mean())
            found = [values(seen, row, self._config, self.true) for row in rows]
            self._known[segment] = _Measured(found, seen.shaft / speed)
        return self._known[segment]


def p_value(db: float, drift_db: float, tail: Gev | None) -> float:
    """The chance of such a rise on a healthy machine: as learning showed it, or by drift."""
    drift = Gev(drift_db, DRIFT_SCALE_DB, GUMBEL_SHAPE).survival(db)
    return max(drift, tail.survival(db - PAST_LEARNED_DB)) if tail else drift


def _survey_of(rate: float, true: bool, segment: Segment) -> Survey:
    samples, motion = excerpt_of(segment)
    return surveyed(rate, samples.astype(np.float64), motion.speed, true)
