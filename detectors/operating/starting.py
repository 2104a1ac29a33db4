"""Telling a start from a fault, for a baseline that may be the rig switched off.

Nothing in noise and mains hum says whether a rig is running. If it is not, its start begins like a
fault and goes on to far greater levels. So for such a baseline, alarms wait to see where a change
leads. Only a moderate step to a level that then holds is no start, and is judged at once.
"""

from collections import deque

from shaftwatch.detectors.operating.regime import DOUBT, NO_PATIENCE, Patience
from shaftwatch.detectors.tick import TICKS_PER_SECOND

PATIENCE = 10.0
"""The seconds that an alarm waits. A start has shown itself by then."""
GROWTH_DB = 1.5
STEP_DB = (4.0, 12.5)


class StartWatch:
    def __init__(self) -> None:
        self._rises: deque[float] = deque(maxlen=int(PATIENCE * TICKS_PER_SECOND))
        self._stepped = False

    def update(self, rise: float) -> None:
        """Take the dB by which this tick is above the baseline."""
        self._rises.append(rise)
        low, high = STEP_DB
        if not low < rise < high:
            self._stepped = False
        elif not self._stepped and len(self._rises) > 4:
            before, _, *plateau = (self._rises[index] for index in range(-5, 0))
            self._stepped = before < GROWTH_DB and max(plateau) - min(plateau) < GROWTH_DB

    @property
    def patience(self) -> Patience:
        if self._stepped:
            return NO_PATIENCE
        return DOUBT if self._growing() else Patience(PATIENCE, PATIENCE)

    def _growing(self) -> bool:
        if self._rises[-1] < GROWTH_DB:
            return False
        rises = list(self._rises)
        first, last = rises[:TICKS_PER_SECOND], rises[-TICKS_PER_SECOND:]
        return (sum(last) - sum(first)) / len(first) > GROWTH_DB
