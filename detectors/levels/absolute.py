"""Holds one level of one channel against the limits in the config."""

from shaftwatch.config.machine import Channel
from shaftwatch.config.schema import Config
from shaftwatch.detectors.findings import Finding
from shaftwatch.detectors.fixed_limit import FixedLimit
from shaftwatch.detectors.frontend.meter import LABELS
from shaftwatch.detectors.rank_filter import SustainedLevel
from shaftwatch.detectors.tick import State

UNITS = {"velocity": "mm/s", "rms": "g", "peak": "g"}


class AbsoluteLimit:
    """On an overall level. It needs no baseline, and judges in every state."""

    def __init__(self, config: Config, channel: Channel, level: str) -> None:
        limits = config.limits_of(channel)
        self._limit = FixedLimit(
            config, channel.name, level, limits.bounds[level], LABELS[level], UNITS[level]
        )
        self._multiplier = limits.transient_multiplier
        self._sustained = SustainedLevel(of_frames=level == "velocity")
        self._transient = False

    def forget(self) -> None:
        self._sustained.clear()

    def judge(self, latest: float | None, state: State, findings: list[Finding]) -> None:
        """`latest` is the level, if it was measured in this tick."""
        transient = state is State.TRANSIENT
        if self._transient and not transient:
            self.forget()  # Or the transient's last levels would be held against the steady limit.
        self._transient = transient
        if latest is None or (value := self._sustained.push(latest)) is None:
            return
        findings += self._limit.readings(value, self._multiplier if transient else None)
