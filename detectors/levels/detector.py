"""The detector: one meter, with relative and absolute limits on each channel."""

from collections.abc import Sequence
from typing import Any

from shaftwatch.config.schema import Config
from shaftwatch.detectors.base import SteadyDetector
from shaftwatch.detectors.findings import Finding, Report
from shaftwatch.detectors.levels.absolute import AbsoluteLimit
from shaftwatch.detectors.levels.baseline import LevelsModel, learn
from shaftwatch.detectors.levels.meter import Meter, Second
from shaftwatch.detectors.levels.relative import TESTS, RelativeLimits
from shaftwatch.detectors.model import Healthy
from shaftwatch.detectors.tick import Quality, State, Tick

TREND = ("rms", "peak", "crest", "kurtosis", "velocity")


class Levels(SteadyDetector[LevelsModel]):
    """Publishes overall levels each second, and holds them against their limits."""

    name = "levels"
    model_type = LevelsModel
    provisional = True

    def __init__(self, config: Config) -> None:
        super().__init__(config)
        self._settings = config.detectors.levels
        self._in_g = config.in_g
        self._meter = Meter(self.rate, len(self.channels))
        self._bounds = self._settings.limits.bounds if self._in_g else {}
        self._absolute = [
            [AbsoluteLimit(channel, level, self._settings.limits) for level in self._bounds]
            for channel in self.channels
        ]
        self._relative: list[RelativeLimits] = []
        self._seconds: list[Second | None] = [None] * len(self.channels)

    def fit(self, healthy: Healthy) -> LevelsModel:
        return learn(healthy, self.channels)

    def use(self, model: LevelsModel | None) -> None:
        super().use(model)
        self._relative = []
        if model is not None and self._settings.relative:
            false_alarms = self.false_alarm_rate(TESTS * len(self.channels))
            self._relative = [
                RelativeLimits(channel, model, row, self._settings.danger_ratio, false_alarms)
                for row, channel in enumerate(self.channels)
            ]

    def update(self, tick: Tick) -> Sequence[Finding]:
        findings: list[Finding] = []
        if seconds := self._meter.push(tick):
            self._seconds = seconds

        steady = tick.state is State.STEADY
        for row, gauge in enumerate(self._meter.gauges):
            quality = tick.quality[row]
            seen = quality is not Quality.BAD
            for limit in self._absolute[row]:
                if not (seen and tick.joined):
                    limit.forget()
                if seen:
                    limit.judge(gauge, tick.state, findings)
            if self._relative:
                relative = self._relative[row]
                if not (seen and steady and tick.joined):
                    relative.forget()
                if seen and steady:
                    relative.judge(gauge.rms, seconds[row] if seconds else None, quality, findings)
        if seconds:  # Last, since it closes the second that the readings belong to.
            trend = dict(zip(self.channels, map(self._trend, seconds), strict=True))
            findings.append(Report("trend", {"channels": trend}))
        return findings

    def view(self) -> dict[str, Any]:
        """The levels and their limits, all in the units of `trend`.

        - `in_g`: whether accelerations are in g. If not, every velocity is null.
        - `provisional`: whether the baseline is; null without one.
        - `channels`: by name, `now` (as in `trend`) and, with relative limits in force, `learned`
          (the same keys), `warning` (by level; empty while provisional), `quieter` (the RMS below
          which it warns, or null) and `danger` (an RMS).
        - `absolute`: by level (`velocity`, `rms`, `peak`), `warning` and `danger`, or null.
        - `transient_multiplier`: what `absolute` is multiplied by in a transient.
        - `zones`: the machine class's bounds A/B, B/C and C/D in mm/s, or null.
        """
        channels: dict[str, dict[str, Any]] = {
            channel: {"now": self._trend(second)}
            for channel, second in zip(self.channels, self._seconds, strict=True)
        }
        for entry, relative in zip(channels.values(), self._relative, strict=False):
            learned = self._trend(relative.usual)
            entry["learned"] = learned
            entry["warning"] = {
                level: _moved(learned[level], rise) for level, rise in relative.rises.items()
            }
            entry["quieter"] = _moved(learned["rms"], -relative.drop) if relative.drop else None
            entry["danger"] = relative.danger
        limits = self._settings.limits
        return {
            "in_g": self._in_g,
            "provisional": self.model.provisional if self.model else None,
            "channels": channels,
            "absolute": {level: bounds.model_dump() for level, bounds in self._bounds.items()},
            "transient_multiplier": limits.transient_multiplier,
            "zones": list(limits.zones) if limits.zones and self._in_g else None,
        }

    def _trend(self, second: Second | None) -> dict[str, float | None]:
        if second is None:
            return dict.fromkeys(TREND)
        return {
            "rms": second.rms,
            "peak": second.peak,
            "crest": second.peak / second.rms if second.rms else None,
            "kurtosis": second.kurtosis or None,
            "velocity": second.velocity if self._in_g else None,
        }


def _moved(level: float | None, decibels: float) -> float | None:
    return None if level is None else level * 10 ** (decibels / 20)
