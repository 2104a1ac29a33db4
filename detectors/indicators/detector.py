"""Cuts steady running into frames for the indicators: one a minute, or all once it has changed."""

import cmath
import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from shaftwatch.config.schema import Config
from shaftwatch.detectors.base import SteadyDetector
from shaftwatch.detectors.baseline.averages import FAST
from shaftwatch.detectors.baseline.comparison import Compared
from shaftwatch.detectors.baseline.profile import Profile
from shaftwatch.detectors.baseline.segments import HERTZ, Segment
from shaftwatch.detectors.baseline.tolerances import LEAST_CHANGE_DB
from shaftwatch.detectors.diagnosis.growth import WANDER, find_lines
from shaftwatch.detectors.diagnosis.spectra import Spectrum, measure
from shaftwatch.detectors.diagnosis.survey import SEGMENT_SECONDS, SEGMENT_TURNS, Survey
from shaftwatch.detectors.findings import (
    Assessment,
    Finding,
    Reading,
    Severity,
    SpectralLine,
    Standstill,
)
from shaftwatch.detectors.indicators.assessment import Assessor
from shaftwatch.detectors.indicators.healthy import HealthyIndicators, Tails, surveyed
from shaftwatch.detectors.indicators.limits import IndicatorLimits
from shaftwatch.detectors.indicators.measures import kind_of
from shaftwatch.detectors.jit import kernel
from shaftwatch.detectors.tick import (
    TICKS_PER_SECOND,
    Floats,
    Quality,
    Ratios,
    Shaft,
    State,
    Vectors,
)

CALM_SECONDS, LIMITED_SECONDS = 60, 20
"""The pause between frames while nothing has changed; the second if indicators have limits."""
STANDSTILL_SECONDS = 20
"""After this long a machine has coasted down, and its lines are those of its surroundings."""
SHORTEST_SECONDS, FEWEST_TURNS = 1, 12
USUAL_SECONDS = 4
"""After a change the frames begin short, for a quick first suspect, and double up to this."""
LASTING_FRAMES = 3
KEPT_SECONDS = 32
"""No frame is longer, however slow the shaft."""
NOTICE_TICKS = 7
"""A change is about this old when the detectors' spectra show it."""


class _Kept(NamedTuple):
    """What is kept of a tick. Its spectra would take ten times the memory."""

    samples: Floats
    quality: tuple[Quality, ...]
    shaft: Shaft | None
    x1: Vectors | None


@dataclass(frozen=True, eq=False)
class Diagnosed(Assessment):
    """An assessment with suspects. It keeps their signal, so that they can be plotted from it."""

    samples: Floats
    """Shaped (channels, n), and resampled to a constant speed if that moved."""
    stop: int
    """The position of their end."""
    healthy: Sequence[Segment]
    """The excerpts of the baseline that they were held against."""


class Indicators(SteadyDetector[Tails]):
    """Gives an `Assessment` of steady running, and the lines of a `Standstill`.

    Its readings are those of the config's limits on indicators, and those which say that a further
    speed is rougher than the first period accounts for.
    """

    name = "indicators"
    budget_share = 0.0

    def __init__(self, config: Config) -> None:
        super().__init__(config)
        self._healthy = HealthyIndicators(config, true=False)
        self._ticks: deque[_Kept] = deque(maxlen=KEPT_SECONDS * TICKS_PER_SECOND)
        self._count = 0
        """The ticks since the last frame or break. `_ticks` has the latest of them."""
        self._state = State.TRANSIENT
        self._watched: int | None = None
        """The ticks that have been assessed since something changed."""
        self._overdue = True
        self._readings: list[Reading] = []
        self._limits = IndicatorLimits(config)
        self._past: dict[tuple[str, str], float] = {}
        """The last frame's dB over the first period, by channel and indicator."""
        self._spectra: deque[tuple[float, Spectrum]] = deque(maxlen=LASTING_FRAMES - 1)

    def fit(self, profile: Profile) -> Tails:
        true = profile.true_speed or bool(self.config.shaft.rpm)
        return HealthyIndicators(self.config, true).fit(profile)

    def use(self, model: Tails | None) -> None:
        super().use(model)
        self._overdue = True

    def view(self) -> dict[str, Any]:
        return {}

    def update(self, tick: Compared) -> Sequence[Finding]:
        if not tick.joined or tick.state is not self._state:
            self._count = 0
            self._state, self._overdue, self._readings = tick.state, True, []
            self._watched = None
            self._limits.forget()
        keyed = tick.shaft and tick.shaft.keyed
        x1 = tick.vectors[:, 0] if keyed and tick.vectors is not None else None
        self._ticks.append(_Kept(tick.samples, tick.quality, tick.shaft, x1))
        self._count += 1
        if tick.state is State.STOPPED and self._count >= STANDSTILL_SECONDS * TICKS_PER_SECOND:
            return [self._standstill()]
        if tick.state is not State.STEADY or not tick.shaft:
            return ()

        if self._watched is None and self._count % 4 < 2 and _has_changed(tick):  # Twice a second.
            self._watched, self._count = 0, min(self._count, NOTICE_TICKS)
            self._spectra.clear()
        length, due = self._next_frame(tick, tick.shaft.speed)
        if len(self._ticks) > length:
            self._ticks.popleft()
        if self._count >= due:
            return [*self._assess(tick, length), *self._readings]
        return () if self._count % TICKS_PER_SECOND else self._readings

    def _next_frame(self, tick: Compared, speed: float) -> tuple[int, int]:
        """The next frame's length, and how long after the last one it ends. Both are in ticks."""

        def ticks(seconds: float, turns: float) -> int:
            return round(TICKS_PER_SECOND * min(max(seconds, turns / speed), KEPT_SECONDS))

        usual = ticks(USUAL_SECONDS, SEGMENT_TURNS)
        if self._watched is not None:
            length = min(max(self._watched, ticks(SHORTEST_SECONDS, FEWEST_TURNS)), usual)
            return length, length
        if self._overdue:
            return (ticks(SEGMENT_SECONDS, SEGMENT_TURNS),) * 2
        on_trial = tick.expected and tick.expected.anchors
        pause = LIMITED_SECONDS if self._limits.any else CALM_SECONDS
        return usual, max(usual, 0 if on_trial else pause * TICKS_PER_SECOND)

    def _assess(self, tick: Compared, length: int) -> list[Finding]:
        ticks = self._take(length)
        samples, rows = self._good(ticks)
        true = bool(tick.speed_rpm or self.config.shaft.rpm)
        true |= bool(tick.expected and tick.expected.true_speed)
        if true != self._healthy.true:
            self._healthy = HealthyIndicators(self.config, true)
        course = np.array([one.shaft.speed for one in ticks if one.shaft])
        scale = self._healthy.scale(tick.expected.excerpts if tick.expected else ())
        now = surveyed(self.rate, samples, course, true, scale)
        assessor = Assessor(self.config, now, rows, tick.expected, self._healthy, self.model or {})
        turned = self._turned(tick, ticks)
        on_trial = bool(tick.expected and tick.expected.anchors)
        closely = self._watched is not None or on_trial or assessor.has_risen
        assessment = assessor.assess(
            length / TICKS_PER_SECOND, turned, self._lasting(now) if closely else None
        )
        if not closely:
            self._healthy.survey.cache_clear()
        # Two frames in a row must agree, since one may hold a knock.
        before, self._past = self._past, dict(assessor.past_first_period())
        lasting = ((key, min(db, before.get(key, 0.0))) for key, db in self._past.items())
        self._readings = [self._reading(*key, db) for key, db in lasting]
        self._readings += self._limits.judge(assessment.indicators)
        goes_on = assessor.has_risen or assessment.patterns or _has_changed(tick)
        self._watched = (self._watched or 0) + length if goes_on else None
        self._overdue = self._limits.crossed
        if assessment.suspects:
            healthy = tick.expected.excerpts if tick.expected else ()
            assessment = Diagnosed(
                **vars(assessment), samples=now.samples, stop=tick.stop, healthy=healthy
            )
        return [assessment]

    def _take(self, length: int) -> list[_Kept]:
        """The latest ticks as a frame. The next frame begins after them."""
        ticks, self._count = list(self._ticks)[-length:], 0
        self._ticks.clear()
        return ticks

    def _lasting(self, now: Survey) -> Survey:
        """This frame, with the mean spectrum of the latest ones that have its length and speed."""
        alike = [
            plain
            for speed, plain in self._spectra
            if plain.cell == now.plain.cell and math.isclose(speed, now.shaft, rel_tol=WANDER)
        ]
        self._spectra.append((now.shaft, now.plain))
        return replace(now, plain=Spectrum.mean_of([*alike, now.plain])) if alike else now

    def _good(self, ticks: Sequence[_Kept]) -> tuple[Floats, list[int]]:
        """The samples, flat for a channel that was not good throughout; and the others' rows."""
        grades = zip(*(one.quality for one in ticks), strict=True)
        good = np.array([all(grade is Quality.GOOD for grade in each) for each in grades])
        samples = np.hstack([one.samples for one in ticks]) * good[:, None]
        return samples, np.flatnonzero(good).tolist()

    def _turned(self, tick: Compared, ticks: Sequence[_Kept]) -> list[float]:
        """The radians by which each channel's 1X has turned, or 0 if that is within its limit."""
        vectors = [one.x1 for one in ticks if one.x1 is not None]
        if not (vectors and tick.expected and (phase := tick.expected.phase)):
            return [0.0] * len(self.channels)
        turns = map(cmath.phase, np.mean(vectors, axis=0) * phase[0].conj())
        return [x if abs(x) > limit else 0.0 for x, limit in zip(turns, phase[1], strict=True)]

    def _reading(self, channel: str, indicator: str, db: float) -> Reading:
        kind = kind_of(indicator)
        message = (
            f"At this speed, {kind.label} on {channel} is {db:.0f} dB more than the first "
            "learning period accounts for."
        )
        limit = max(kind.drift_db, LEAST_CHANGE_DB)
        return Reading(channel, Severity.WARNING, max(db, 0.0), limit, message, indicator)

    def _standstill(self) -> Standstill:
        samples, rows = self._good(self._take(USUAL_SECONDS * TICKS_PER_SECOND))
        plain = measure(samples, self.rate, SEGMENT_SECONDS)
        return Standstill([
            SpectralLine(self.channels[row], line.hz, line.amplitude)
            for row in rows
            for line in find_lines(plain, row).clear
        ])  # fmt: skip


def _has_changed(tick: Compared) -> bool:
    if not tick.may_learn:
        return True
    residual, expected = tick.residual, tick.expected
    if not (residual and expected and (lines := residual.lines[HERTZ])):
        return False
    usual = expected.hertz
    return not all(residual.plain) or _has_jumped(lines.ratios, usual.noise, usual.ceiling)


@kernel
def _has_jumped(ratios: Ratios, noise: Ratios, ceiling: Ratios) -> bool:
    """Whether a learned line is past its ceiling in the quickest average, which shows it first."""
    over = 0
    for row in range(len(ratios)):
        for i in range(ratios.shape[2]):
            over += ratios[row, FAST, i] * (1 - noise[row, i]) > ceiling[row, i]
    return over > 0
