"""Makes readings of a figure and the limits that the config sets on it."""

from collections.abc import Iterator

from shaftwatch.config.detectors.levels import Bounds
from shaftwatch.config.schema import Config
from shaftwatch.detectors.findings import ABSOLUTE_LIMIT, Basis, Reading, Severity


class FixedLimit:
    """The user's bounds on one figure of one channel. `label` begins a sentence on it."""

    def __init__(
        self, config: Config, channel: str, name: str, bounds: Bounds, label: str, unit: str
    ) -> None:
        self._config, self._channel, self._label, self._unit = config, channel, label, unit
        self._measure = ABSOLUTE_LIMIT + name
        both = {Severity.WARNING: bounds.warning, Severity.DANGER: bounds.danger}
        self._limits = {severity: limit for severity, limit in both.items() if limit}

    def readings(self, value: float, multiplier: float | None = None) -> Iterator[Reading]:
        """`multiplier` is given in a transient."""
        for severity, bound in self._limits.items():
            limit, message = bound * (multiplier or 1), ""
            if value >= limit:
                now, most = (self._config.shown(x, self._unit) for x in (value, limit))
                message = (
                    f"{self._label} on {self._channel} is {now}, over the {severity} "
                    f"limit of {most}{' for transients' if multiplier else ''}."
                )
            yield Reading(
                self._channel,
                severity,
                value,
                limit,
                message,
                self._measure,
                Basis.ABSOLUTE,
                fixed=True,
            )
