"""Delay and hysteresis: how one run of readings comes to stand, and to end."""

import math
from dataclasses import dataclass

from shaftwatch.config.monitoring import Alarms
from shaftwatch.daemon.pipeline.front import TickContext
from shaftwatch.detectors.findings import Basis, Reading, Severity

QUIETER_DELAY = 4.0
"""A stop begins like a machine that got quieter, and has shown itself after these seconds."""
FIXED_CLEAR_BELOW = 0.95
LAPSE_SECONDS = 60
LONGEST_PAUSE = 1.5
"""Readings further apart than this do not make an unbroken run."""


@dataclass(slots=True)
class Evidence:
    """One measure behind one alarm. Only time in which it was judged counts."""

    standing: bool = False
    high_for: float | None = None
    low_for: float = 0.0
    seen_at: float | None = None
    steady_run: int = -1
    missed: int = 0
    """The seconds in a row in which its detector judged without giving it."""

    def lapses(self) -> bool:
        """Count a judged second, and say whether the measure has been missing for too long.

        One that is no longer given, such as a limit taken out of the config, would never clear.
        """
        self.missed += 1
        return self.missed > LAPSE_SECONDS

    def weigh(
        self, reading: Reading, context: TickContext, settings: Alarms, may_end: bool = True
    ) -> None:
        """Take a reading. Low ones count towards `clear_delay` only if it `may_end`."""
        t, relative = context.t, reading.basis is Basis.BASELINE
        step = LONGEST_PAUSE if self.seen_at is None else t - self.seen_at
        if step >= LONGEST_PAUSE or (relative and context.steady_run != self.steady_run):
            self.high_for, step = None, 0.0
        self.seen_at, self.steady_run, self.missed = t, context.steady_run, 0

        if reading.value >= reading.limit:
            self.high_for = 0.0 if self.high_for is None else self.high_for + step
            if self.high_for >= _delay(reading, context, settings) - 0.01:  # Ticks are rounded.
                self.standing = True
        else:
            self.high_for = None
        if reading.value < reading.limit * (
            FIXED_CLEAR_BELOW if reading.fixed else settings.clear_below
        ):
            self.low_for += step * may_end
            if reading.basis is Basis.VERDICT or self.low_for >= settings.clear_delay:
                self.standing = False
        else:
            self.low_for = 0.0


def _delay(reading: Reading, context: TickContext, settings: Alarms) -> float:
    if reading.basis is Basis.VERDICT:
        return 0.0
    danger = reading.severity is Severity.DANGER
    delay = settings.danger_delay if danger else settings.warning_delay
    if reading.basis is Basis.ABSOLUTE:
        return delay
    if context.may_be_stopping if reading.quieter else context.may_be_starting:
        return math.inf
    return max(delay, QUIETER_DELAY) if reading.quieter else delay
