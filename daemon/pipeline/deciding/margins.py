"""How close each detector is to an alarm, second by second."""

FRESH = 2.0
"""A detector that has given no reading for this many seconds is not judging."""


class Margins:
    """A margin is evidence over its limit: 1 is where a change begins."""

    def __init__(self) -> None:
        self._peaks: dict[str, float] = {}
        self._latest: dict[str, tuple[float, float]] = {}

    def note(self, detector: str, margin: float) -> None:
        if margin >= self._peaks.get(detector, margin):
            self._peaks[detector] = margin

    def close_second(self, t: float) -> dict[str, float]:
        """Each judging detector's highest margin since the last call."""
        self._latest.update({name: (t, round(float(m), 4)) for name, m in self._peaks.items()})
        self._peaks.clear()
        return self.at(t)

    def at(self, t: float) -> dict[str, float]:
        return {name: margin for name, (when, margin) in self._latest.items() if t - when < FRESH}
