"""The `baseline` events that tell how learning goes."""

import math
from collections.abc import Callable

from shaftwatch.daemon.events import Event
from shaftwatch.daemon.pipeline.learning.period import Period
from shaftwatch.detectors.baseline.expectation import distance
from shaftwatch.detectors.frontend.operating import Operating

PROGRESS_STEPS = 10
MAY_BE_OFF = (
    " It shows no more than noise and mains hum, so the rig may be off; "
    "`shaft.stopped_below` would settle that."
)


class Announcements:
    def __init__(self, operating: Operating, emit: Callable[[Event], None]) -> None:
        self._operating, self._emit = operating, emit

    def loaded(self, period: Period) -> None:
        self._tell(period, "loaded", f"Loaded the baseline{self._at(period)}.")

    def progress(self, period: Period, seconds: float, further: bool) -> None:
        """Tell of each tenth of a period once."""
        length = self._operating.config.learning.seconds
        step = math.floor(seconds / length * PROGRESS_STEPS)
        if (seconds or further) and step != period.announced and step < PROGRESS_STEPS:
            lead = "A new steady speed. " if further and period.announced is None else ""
            period.announced = step
            message = f"{lead}Learning healthy running{self._at(period)}: "
            self._tell(period, "learning", f"{message}{seconds:.0f} of {length:.0f} s.", seconds)

    def learned(self, period: Period, running: bool) -> None:
        message = f"Learned healthy running{self._at(period)} from {period.seconds:.0f} s."
        self._tell(period, "learned", message + ("" if running else MAY_BE_OFF))

    def waiting(self, speed: float, reason: str) -> None:
        period = Period(0, self._operating.config.sample_rate, speed)
        self._tell(period, "waiting", f"Not learning{self._at(period)}: {reason}.")

    def dropped(self, period: Period) -> None:
        self._tell(period, "dropped", "What was learned was the rig switched off; dropped it.")

    def _at(self, period: Period) -> str:
        if not self._operating.tracker.true:
            return ""
        speeds = [segment.speed for segment in period.segments] or [period.speed]
        if distance(min(speeds), period.speed) or distance(max(speeds), period.speed):
            return f" at {60 * min(speeds):.0f} to {60 * max(speeds):.0f} rpm"
        return f" at {60 * period.speed:.0f} rpm"

    def _tell(self, period: Period, state: str, message: str, seconds: float = 0.0) -> None:
        share = min(max(seconds, period.seconds) / self._operating.config.learning.seconds, 1.0)
        facts = {
            "progress": 1.0 if period.complete else round(share, 3),
            "speed_rpm": period.rpm(self._operating.tracker.true),
        }
        self._emit({"kind": "baseline", "state": state, **facts, "message": message})
