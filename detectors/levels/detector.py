"""The detector: one meter, with relative and absolute limits on each channel."""

import cmath
import math
from collections.abc import Sequence
from functools import partial
from typing import Any

from shaftwatch.config.detectors.levels import Limits as FixedLimits
from shaftwatch.config.schema import Config
from shaftwatch.detectors.base import Detector
from shaftwatch.detectors.baseline.comparison import Compared
from shaftwatch.detectors.baseline.expectation import Expectation, PerExpectation
from shaftwatch.detectors.findings import Finding, Report
from shaftwatch.detectors.frontend.meter import Meter, Second
from shaftwatch.detectors.frontend.velocity import (
    USUAL_BAND,
    VelocityMeter,
    takes_in,
    velocity_band,
)
from shaftwatch.detectors.levels.absolute import AbsoluteLimit
from shaftwatch.detectors.levels.relative import Limits, RelativeLimits, limits_of
from shaftwatch.detectors.tick import Quality, State

TREND = ("rms", "peak", "crest", "kurtosis", "velocity")


class Levels(Detector[None]):
    """Publishes overall levels each second, and holds them against their limits.

    It needs no model of its own: its relative limits follow from what each tick is expected to be.
    """

    name = "levels"
    budget_share = 0.0  # Its limits stand too far out for chance to have a part in them.

    def __init__(self, config: Config) -> None:
        super().__init__(config)
        self._settings = config.detectors.levels
        self._config, self._in_g = config, config.in_g
        self._meter = Meter(self.rate, len(self.channels))
        self._rpm = config.shaft.rpm
        """The last steady speed. It sets the velocity's band, so a start does not change that."""
        self._banded: VelocityMeter | None = None
        """For a band other than the usual one. The baseline is always held against the usual."""
        self._follow(self._rpm)
        self._fixed = [config.limits_of(channel) for channel in config.vibration]
        self._absolute = [
            {level: AbsoluteLimit(config, channel, level) for level in fixed.bounds if self._in_g}
            for channel, fixed in zip(config.vibration, self._fixed, strict=True)
        ]
        self._relative = [
            RelativeLimits(channel, row, config.forcing)
            for row, channel in enumerate(self.channels)
        ]
        self._expected: Expectation | None = None
        self._limits: list[Limits] = []
        self._limits_at = PerExpectation(partial(limits_of, self._settings.danger_ratio))
        self._seconds: list[Second | None] = [None] * len(self.channels)

    def update(self, tick: Compared) -> Sequence[Finding]:
        findings: list[Finding] = []
        if seconds := self._meter.push(tick):
            self._seconds = seconds
            if tick.state is State.STEADY and tick.speed_rpm:
                self._follow(tick.speed_rpm)
        banded = self._banded
        fresh = banded and banded.push(tick)

        expected = tick.expected if self._settings.relative else None
        if expected and expected is not self._expected:
            self._expected, self._limits = expected, self._limits_at[expected]
        warns = seconds and expected and not expected.provisional
        for row, gauge in enumerate(self._meter.gauges):
            quality = tick.quality[row]
            seen = quality is not Quality.BAD
            for level, limit in self._absolute[row].items():
                if not (seen and tick.joined):
                    limit.forget()
                if seen and banded and level == "velocity":
                    limit.judge(banded.latest[row] if fresh else None, tick.state, findings)
                elif seen:
                    limit.judge(getattr(gauge, level), tick.state, findings)
            relative = self._relative[row]
            if not (seen and expected and tick.joined):
                relative.forget()
            if seen and expected:
                second = self._seconds[row] if warns else None
                relative.judge(self._limits[row], tick, gauge.rms, second, findings)
        if seconds:  # Last, since it closes the second that the readings belong to.
            trend = {
                channel: self._now(row) | _vectors(tick, row)
                for row, channel in enumerate(self.channels)
            }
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
        - `zones`: the machine class's bounds A/B, B/C and C/D in mm/s, or null. These three
          are the machine's, and each of `channels` has those in force on it.
        - `velocity_band`: in Hz. Unless it is 10 to 1000, the `learned` velocity is null.
        """
        channels: dict[str, dict[str, Any]] = {
            channel: {"now": self._now(row)} for row, channel in enumerate(self.channels)
        }
        provisional = self._expected.provisional if self._expected else None
        for entry, relative in zip(channels.values(), self._limits, strict=False):
            learned = entry["learned"] = self._trend(relative.usual, None)
            rises = {} if provisional else relative.rises._asdict()
            entry["warning"] = {level: _moved(learned[level], db) for level, db in rises.items()}
            entry["quieter"] = None if provisional else _moved(learned["rms"], -relative.drop)
            entry["danger"] = relative.danger
        band = velocity_band(self._config, self._rpm)
        zoned = self._in_g and (not self._rpm or takes_in(band, self._rpm))

        def fixed(limits: FixedLimits) -> dict[str, Any]:
            bounds = limits.bounds if self._in_g else {}
            return {
                "absolute": {level: each.model_dump() for level, each in bounds.items()},
                "transient_multiplier": limits.transient_multiplier,
                "zones": list(limits.zones) if limits.zones and zoned else None,
            }

        for entry, limits in zip(channels.values(), self._fixed, strict=True):
            entry |= fixed(limits)
        return {
            "in_g": self._in_g,
            "provisional": provisional,
            "channels": channels,
            **fixed(self._settings.limits),
            "velocity_band": list(band),
        }

    def _follow(self, rpm: float | None) -> None:
        self._rpm, band = rpm, velocity_band(self._config, rpm)
        if band == USUAL_BAND or not self._in_g:
            self._banded = None
        elif not (self._banded and self._banded.band == band):
            self._banded = VelocityMeter(self.rate, len(self.channels), band)

    def _now(self, row: int) -> dict[str, float | None]:
        return self._trend(self._seconds[row], self._banded.latest[row] if self._banded else None)

    def _trend(self, second: Second | None, banded: float | None) -> dict[str, float | None]:
        if second is None:
            return dict.fromkeys(TREND)
        velocity = banded if self._banded else second.velocity
        return {
            "rms": second.rms,
            "peak": second.peak,
            "crest": second.peak / second.rms if second.rms else None,
            "kurtosis": second.kurtosis or None,
            "velocity": velocity if self._in_g else None,
        }


def _vectors(tick: Compared, row: int) -> dict[str, float | None]:
    """1X and 2X: the peak amplitude, and the degrees by which that peak lags the mark."""
    fields: dict[str, float | None] = {}
    for column, name in enumerate(("x1", "x2")):
        vector = math.nan if tick.vectors is None else complex(tick.vectors[row, column])
        known = not cmath.isnan(vector)
        keyed = known and tick.shaft and tick.shaft.keyed
        fields[name] = abs(vector) if known else None
        fields[f"{name}_phase"] = (
            round(-math.degrees(cmath.phase(vector)) % 360, 1) if keyed else None
        )
    return fields


def _moved(level: float | None, decibels: float) -> float | None:
    return None if level is None else level * 10 ** (decibels / 20)
