"""Holds one channel's levels against its baseline."""

import math
from collections import deque
from statistics import NormalDist

from shaftwatch.detectors.findings import Finding, Reading, Severity
from shaftwatch.detectors.levels.baseline import LevelsModel
from shaftwatch.detectors.levels.lasting import Lasting
from shaftwatch.detectors.levels.meter import LABELS, Second
from shaftwatch.detectors.tick import TICKS_PER_SECOND, Quality

LEAST_RISE = Second(rms=3.5, peak=6, kurtosis=6, velocity=5)
"""The smallest rise that matters, in dB. Velocity is mostly 1X, which a restart moves by 3 dB."""
LEAST_DROP = 6
"""The same for a drop of the RMS."""
TESTS = len(LEAST_RISE) + 1
WINDOW = 5
"""Warnings judge the median of this many seconds, which a knock cannot move."""
SWELL_MARGIN = 1.5
"""`danger` stays this far above the swells of a machine whose healthy level beats or surges."""
DEEPEST_DROP = 1e-6
"""Keeps the drop to a silent channel finite."""


class RelativeLimits:
    """`danger` from the RMS of ticks, and `warning` from the levels of seconds."""

    def __init__(
        self, channel: str, model: LevelsModel, row: int, danger_ratio: float, false_alarms: float
    ) -> None:
        """`false_alarms` is the rate a second that each of the `TESTS` may have."""
        self._channel = channel
        self.usual = Second(*model.usual[row].tolist())
        self.danger = max(danger_ratio * self.usual.rms, SWELL_MARGIN * float(model.swell[row]))
        self.rises: dict[str, float] = {}
        """The warning limits in dB, by level. A provisional baseline has none."""
        self.drop: float | None = None
        if not model.provisional:
            # Neighbouring seconds are alike, so a whole window counts as a single draw.
            sigmas = -NormalDist().inv_cdf(false_alarms * WINDOW)
            # The scatter of a few seconds is itself uncertain, and so is their median.
            sigmas *= 1 + 1 / math.sqrt(model.seconds)
            doubt = 1 + 2 / model.seconds
            chance = Second(*(sigmas * model.scatter[row]).tolist())
            for level, least, by_chance in zip(Second._fields, LEAST_RISE, chance, strict=True):
                self.rises[level] = max(doubt * least, by_chance)
            self.drop = max(doubt * LEAST_DROP, chance.rms)
        self._rms = Lasting.of_ticks()
        self._seconds: deque[Second] = deque(maxlen=WINDOW)
        self._good_ticks = 0

    def forget(self) -> None:
        self._rms.clear()
        self._seconds.clear()
        self._good_ticks = 0

    def judge(
        self, rms: float, second: Second | None, quality: Quality, findings: list[Finding]
    ) -> None:
        """Take a steady tick's RMS, and the second that ends with it if one does."""
        if (level := self._rms.push(rms)) is not None:
            reading = Reading(self._channel, Severity.DANGER, level, self.danger)
            if level >= self.danger:
                reading.message = (
                    f"Acceleration RMS on {self._channel} is "
                    f"{'at least ' if quality is Quality.CLIPPED else ''}"
                    f"{level / self.usual.rms:.1f} times its learned level."
                )
            findings.append(reading)

        if quality is not Quality.GOOD:
            self._seconds.clear()
            self._good_ticks = 0
            return
        self._good_ticks += 1
        if second and self._good_ticks >= TICKS_PER_SECOND:
            self._seconds.append(second)
            if len(self._seconds) == WINDOW:
                findings += self._warnings()

    def _warnings(self) -> list[Reading]:
        if self.drop is None:
            return []
        columns = zip(Second._fields, zip(*self._seconds, strict=True), self.usual, strict=True)
        ratios = {level: sorted(seen)[WINDOW // 2] / usual for level, seen, usual in columns}
        readings = [self._warning(level, ratios[level], rise) for level, rise in self.rises.items()]
        return [*readings, self._warning("rms", ratios["rms"], self.drop, quieter=True)]

    def _warning(self, level: str, ratio: float, limit: float, quieter: bool = False) -> Reading:
        change = 20 * math.log10(max(ratio, DEEPEST_DROP))
        value = max(-change if quieter else change, 0.0)
        message = ""
        if value >= limit:
            message = (
                f"{LABELS[level]} on {self._channel} has {'fallen' if quieter else 'risen'} to "
                f"{ratio:.2f} times its learned level ({change:+.1f} dB)."
            )
        measure = "quieter" if quieter else level
        return Reading(
            self._channel, Severity.WARNING, value, limit, message, measure, quieter=quieter
        )
