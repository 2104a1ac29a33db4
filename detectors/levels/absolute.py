"""Holds one level of one channel against the limits in the config."""

from shaftwatch.config.detectors.levels import Limits
from shaftwatch.detectors.findings import ABSOLUTE_LIMIT, Basis, Finding, Reading, Severity
from shaftwatch.detectors.frontend.meter import LABELS
from shaftwatch.detectors.levels.sustained import SustainedLevel
from shaftwatch.detectors.tick import State

UNITS = {"velocity": "mm/s", "rms": "g", "peak": "g"}


class AbsoluteLimit:
    """Needs no baseline, and judges in every state."""

    def __init__(self, channel: str, level: str, limits: Limits) -> None:
        self._channel, self._level = channel, level
        self._measure = ABSOLUTE_LIMIT + level
        bounds = limits.bounds[level]
        both = {Severity.WARNING: bounds.warning, Severity.DANGER: bounds.danger}
        self._limits = {severity: limit for severity, limit in both.items() if limit}
        self._multiplier = limits.transient_multiplier
        self._sustained = (
            SustainedLevel.of_frames() if level == "velocity" else SustainedLevel.of_ticks()
        )
        self._transient = False

    def forget(self) -> None:
        self._sustained.clear()

    def judge(self, latest: float | None, state: State, findings: list[Finding]) -> None:
        """`latest` is the level, if it was measured in this tick."""
        transient = state is State.TRANSIENT
        if self._transient and not transient:
            self.forget()  # What the transient was allowed must not meet the lower limit.
        self._transient = transient
        if latest is None or (value := self._sustained.push(latest)) is None:
            return
        for severity, bound in self._limits.items():
            limit = bound * self._multiplier if transient else bound
            message = self._message(value, severity, limit) if value >= limit else ""
            findings.append(
                Reading(
                    self._channel,
                    severity,
                    value,
                    limit,
                    message,
                    self._measure,
                    Basis.ABSOLUTE,
                    fixed=True,
                )
            )

    def _message(self, value: float, severity: Severity, limit: float) -> str:
        unit = UNITS[self._level]
        return (
            f"{LABELS[self._level]} on {self._channel} is {value:.3g} {unit}, over the {severity} "
            f"limit of {limit:.3g} {unit}{' for transients' if self._transient else ''}."
        )
