"""Holds one channel's levels against what is expected at the present speed and load."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from shaftwatch.config.machine import Forcing
from shaftwatch.detectors.baseline.comparison import Compared
from shaftwatch.detectors.baseline.expectation import Expectation
from shaftwatch.detectors.baseline.tolerances import (
    DRIFT_DB,
    LEAST_DROP_DB,
    LEAST_RISE_DB,
    amplitude_ratio,
)
from shaftwatch.detectors.findings import Finding, Reading, Severity
from shaftwatch.detectors.frontend.meter import LABELS, Second
from shaftwatch.detectors.levels.excused import excused_power, has_doubled_1x
from shaftwatch.detectors.rank_filter import RankFilter, SustainedLevel
from shaftwatch.detectors.tick import TICKS_PER_SECOND, Floats, Quality

WINDOW = 5
"""A warning needs all of this many seconds, and a burst of hammer blows is over in fewer."""
SWELL_MARGIN = 1.5
"""`danger` stays this far above the swells of a machine that beats, surges or changes its load."""
GROSS = 8.0
"""While learning, `danger` takes so many times the RMS, which no heavier load would bring."""
FURTHEST_DB = 120.0
"""Keeps the drop to a silent channel finite."""
MEASURES = (*Second._fields, "quieter")


class Limits(NamedTuple):
    usual: Second
    danger: float
    """An RMS. While learning, it leaves room for a load that is yet to be met."""
    without_load: float
    """The same with no such room."""
    rises: Second
    drop: float
    """The dB by which each level may rise, and by which the RMS may fall."""


def limits_of(danger_ratio: float, expected: Expectation) -> list[Limits]:
    """The limits of each channel at one speed and load."""
    return [_limits(expected, row, danger_ratio) for row in range(len(expected.levels))]


def _limits(expected: Expectation, row: int, danger_ratio: float) -> Limits:
    usual, swell = Second(*expected.levels[row].tolist()), float(expected.swell[row])
    plain = max(danger_ratio * usual.rms, SWELL_MARGIN * swell)
    danger = max(plain, GROSS * swell) if expected.provisional else plain
    highest = map(_decibels, expected.highest[row].tolist(), usual)
    rises = (
        max(least, seen + DRIFT_DB) + expected.line_room_db
        for least, seen in zip(LEAST_RISE_DB, highest, strict=True)
    )
    drop = max(LEAST_DROP_DB, DRIFT_DB - _decibels(float(expected.lowest[row, 0]), usual.rms))
    room = amplitude_ratio(expected.law_room_db)
    return Limits(usual, danger * room, plain * room, Second(*rises), drop + expected.line_room_db)


class RelativeLimits:
    """`danger` from the RMS of ticks, and `warning` from the levels of seconds."""

    def __init__(self, channel: str, row: int, forcing: Sequence[Forcing]) -> None:
        self._channel, self._row, self._forcing = channel, row, forcing
        self._frame: Floats | None = None
        self._rms = SustainedLevel()
        self._changes = {measure: RankFilter(WINDOW, WINDOW) for measure in MEASURES}
        """Of each second's dB over the expected levels, or for `quieter` under the expected RMS."""
        self._good_ticks = 0

    def forget(self) -> None:
        self._rms.clear()
        self._good_ticks, self._frame = 0, None

    def judge(
        self,
        limits: Limits,
        tick: Compared,
        rms: float,
        second: Second | None,
        findings: list[Finding],
    ) -> None:
        """Take a steady tick's RMS, and the second that ends with it if that is to be judged."""
        quality = tick.quality[self._row]
        if tick.frame is not None:
            self._frame = tick.frame
        if (level := self._rms.push(rms)) is not None:
            reading = Reading(self._channel, Severity.DANGER, level, limits.danger)
            if level >= limits.without_load:
                reading.limit = self._danger_limit(limits, tick)
            if level >= reading.limit:
                reading.message = (
                    f"Acceleration RMS on {self._channel} is "
                    f"{'at least ' if quality is Quality.CLIPPED else ''}"
                    f"{level / limits.usual.rms:.1f} times its learned level."
                )
            findings.append(reading)

        if not self._good_ticks:
            for changes in self._changes.values():
                changes.clear()
        self._good_ticks = self._good_ticks + 1 if quality is Quality.GOOD else 0
        if second and self._good_ticks >= TICKS_PER_SECOND:
            findings += self._warnings(second, limits)

    def _danger_limit(self, limits: Limits, tick: Compared) -> float:
        """The limit on the RMS, raised by what a heavier load or a resonance accounts for."""
        frame, expected = self._frame, tick.expected
        if frame is None or not expected:
            return limits.danger
        if expected.provisional and tick.speed_rpm and has_doubled_1x(frame, self._row, expected):
            return limits.without_load
        return math.sqrt(
            limits.danger**2 + excused_power(frame, self._row, expected, self._forcing)
        )

    def _warnings(self, second: Second, limits: Limits) -> Iterator[Reading]:
        rises = list(map(_decibels, second, limits.usual))
        moves = zip(MEASURES, (*rises, -rises[0]), (*limits.rises, limits.drop), strict=True)
        for measure, db, limit in moves:
            if (lasting := self._changes[measure].push(db)) is not None:
                reading = Reading(self._channel, Severity.WARNING, max(lasting, 0.0), limit)
                reading.measure, reading.quieter = measure, measure == "quieter"
                if lasting >= limit:
                    reading.message = self._message(reading)
                yield reading

    def _message(self, reading: Reading) -> str:
        if reading.quieter:
            label, moved, db = LABELS["rms"], "fallen", -reading.value
        else:
            label, moved, db = LABELS[reading.measure], "risen", reading.value
        return (
            f"{label} on {self._channel} has {moved} to "
            f"{amplitude_ratio(db):.2f} times its learned level ({db:+.1f} dB)."
        )


def _decibels(level: float, usual: float) -> float:
    return max(20 * math.log10(level / usual), -FURTHEST_DB) if level and usual else -FURTHEST_DB
