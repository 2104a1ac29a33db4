"""Telling a start from a fault, for a baseline that may be the rig switched off.

Nothing in noise and mains hum says whether a rig is running. If it is not, its start begins like a
fault and goes on to far greater levels. So for such a baseline, alarms wait to see where a change
leads. But a start keeps growing and its lines keep climbing: a change that came at once and then
held, in the level or anywhere in the spectrum, is no start and is judged without waiting.
"""

from collections import deque
from statistics import fmean

from shaftwatch.detectors.operating.newcomers import Newcomers
from shaftwatch.detectors.operating.recognition import ALL_THERE
from shaftwatch.detectors.operating.regime import DOUBT, NO_PATIENCE, STOP_DB, Patience, Regime
from shaftwatch.detectors.tick import TICKS_PER_SECOND, Floats

PATIENCE = 10.0
"""The seconds that an alarm waits. A start has shown itself by then."""
PATIENCE_TICKS = int(PATIENCE * TICKS_PER_SECOND)
CLIMB_PATIENCE = Patience(4.0, 4.0)
"""Time for the line of a shaft that starts to be seen to climb."""
GROWTH_DB = 1.5
STEP_DB = (4.0, 12.5)
"""A smaller step in level may be chance, and a greater one a rig that starts at once."""
PLATEAU_TICKS = 5
"""As long as a step can be watched if its `danger` is to come within a second."""
PLATEAU_DB = 0.9
"""The level after a step grows by less than this."""
STEP_TICKS = PLATEAU_TICKS + 2
"""With the tick before the step, and the one that holds it."""


class StartWatch:
    """Watches one spell of a regime, and revises its `running` on positive evidence."""

    def __init__(self, regime: Regime) -> None:
        self._regime = regime
        self._rises: deque[float] = deque([0.0] * STEP_TICKS, maxlen=PATIENCE_TICKS)
        self._least_rise = 0.0
        self._frame: Floats | None = None
        self._new: Newcomers | None = None
        self._climbed = False
        self._plateau = 0.0
        self._trusted_ticks = 0

    def update(self, rises: list[float], frame: Floats | None) -> None:
        """Take the dB by which each channel is above the baseline in this tick, and its frame."""
        self._rises.append(max(rises))
        self._least_rise = min(rises)
        if frame is not None:
            self._frame, self._new = frame, self._new or Newcomers(frame)
            self._new.update(frame)
            if self._new.climbing and self._regime.running:
                self._regime.running, self._climbed = False, True
            elif self._climbed and not (self._new.low_line or self._growing()):
                self._regime.running, self._climbed = True, False  # It led nowhere.
        before, _, *latest = (self._rises[index] for index in range(-STEP_TICKS, 0))
        level, stepped = fmean(latest), before < GROWTH_DB and _is_plateau(latest)
        if level > STEP_DB[1]:
            self._trusted_ticks = 0
            if stepped and self._lines_rose():
                self._regime.running = True
        elif self._trusted_ticks:
            held = level < self._plateau + GROWTH_DB
            self._trusted_ticks = self._trusted_ticks - 1 if held else 0
        elif self._new and self._new.crawling:
            return
        elif stepped or (frame is not None and self._spectrum_stepped()):
            self._plateau, self._trusted_ticks = level, PATIENCE_TICKS

    @property
    def started(self) -> bool:
        """Whether the baseline has proved to be the rig switched off."""
        too_soon = self._rises[-STEP_TICKS] < GROWTH_DB and not self._regime.lines.faint
        return not self._regime.running and self._least_rise > STOP_DB and not too_soon

    @property
    def patience(self) -> Patience:
        if self._trusted_ticks:
            return NO_PATIENCE
        if self._regime.running:
            return CLIMB_PATIENCE if self._new and self._new.low_line else NO_PATIENCE
        return DOUBT if self._growing() else Patience(PATIENCE, PATIENCE)

    def _spectrum_stepped(self) -> bool:
        if not (self._new and self._new.stepped):
            return False
        second, half = list(self._rises)[-TICKS_PER_SECOND:], TICKS_PER_SECOND // 2
        return fmean(second[half:]) - fmean(second[:half]) < PLATEAU_DB / 2

    def _lines_rose(self) -> bool:
        """Lines that leap up with the noise are no hum, but a shaft's at the mains frequency."""
        lines, frame = self._regime.lines, self._frame
        return frame is not None and not lines.faint and lines.follow(frame).kept >= ALL_THERE

    def _growing(self) -> bool:
        if self._rises[-1] < GROWTH_DB:
            return False
        rises = list(self._rises)
        return fmean(rises[-TICKS_PER_SECOND:]) - fmean(rises[:TICKS_PER_SECOND]) > GROWTH_DB


def _is_plateau(rises: list[float]) -> bool:
    return min(rises) > STEP_DB[0] and fmean(rises[-2:]) - fmean(rises[:2]) < PLATEAU_DB
