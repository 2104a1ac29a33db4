"""When the present trouble began, as the martingale found it, for every detector's alarms."""

import math

MEMORY = 5.0
"""An alarm carries the onset of a change that the martingale spoke of within these seconds."""


class LatestOnset:
    """Times are in seconds of signal."""

    def __init__(self) -> None:
        self._onset, self._heard_at = 0.0, -math.inf

    def changed(self, onset: float, t: float) -> None:
        """Note a `change`, whose onset replaces any earlier one."""
        self._onset, self._heard_at = onset, t

    def persists(self, onset: float, t: float) -> None:
        """Note that the martingale is rising. An onset that is known already is kept."""
        self.changed(onset if self.at(t) is None else self._onset, t)

    def at(self, t: float) -> float | None:
        return self._onset if t - self._heard_at <= MEMORY else None
