"""Which spectral lines are shown to come from something other than this machine's shaft.

Only physics counts: a line that goes on while the machine stands, one that stays where it is while
the speed changes, and one at a multiple of the mains.
"""

import math
from collections.abc import Iterable, Sequence

from shaftwatch.detectors.findings import Assessment, SpectralLine
from shaftwatch.detectors.frontend.peaks import MAINS_HZ

MOST_LINES = 64
SAME_HZ, SAME_SHARE = 0.3, 0.004
"""Two lines are the same within these, added."""
LOUDER = 2.0
"""A line from elsewhere accounts for up to this many times the amplitude that it was seen with."""
SHIFTS = 4
"""A line has stayed if the shaft would have moved it by this many times its tolerance."""
HIGHEST_HUM = 800.0
"""In Hz. Above it, too many lines would lie near a multiple of the mains by chance."""
ANOTHER_MACHINE, MAINS_HUM = "another machine", "mains hum"


class Origins:
    def __init__(self, foreign: Iterable[Sequence[str | float]] = ()) -> None:
        self.foreign = [SpectralLine(*line) for line in foreign]  # type: ignore[arg-type]
        self._followed: list[tuple[SpectralLine, float]] = []
        """The grown lines of the last frame, each with the speed at which it was first seen."""

    def note_standstill(self, lines: Sequence[SpectralLine]) -> None:
        self._remember(lines)

    def note_running(self, assessment: Assessment) -> None:
        followed, speed = [], assessment.speed
        for line in _loudest(assessment.lines):
            first, then = next((x for x in self._followed if _same(x[0], line)), (line, speed))
            followed.append((first, then))
            stayed = line.hz * abs(math.log(speed / then)) > SHIFTS * _tolerance(line.hz)
            if stayed and not any(_same(one, first) for one in self.foreign):
                self._remember([first])  # As it first was, so that it is not excused as it grows.
        self._followed = followed

    def of(self, line: SpectralLine) -> str | None:
        """Where a line comes from, or None if it may be the machine's own."""
        # With no true speed, a line at the mains may as well be the 1X of a two-pole motor.
        if line.indicator == "between_orders" and at_mains(line):
            return MAINS_HUM
        known = (one for one in self.foreign if _same(one, line))
        heard = any(line.amplitude < LOUDER * one.amplitude for one in known)
        return (MAINS_HUM if at_mains(line) else ANOTHER_MACHINE) if heard else None

    def _remember(self, lines: Sequence[SpectralLine]) -> None:
        new = _loudest(lines)
        older = [one for one in self.foreign if not any(_same(one, line) for line in new)]
        self.foreign = [*new, *older][:MOST_LINES]


def at_mains(line: SpectralLine) -> bool:
    misses = (abs(line.hz - mains * round(line.hz / mains)) for mains in MAINS_HZ)
    return line.hz < HIGHEST_HUM and min(misses) < _tolerance(line.hz) / 3


def _loudest(lines: Sequence[SpectralLine]) -> list[SpectralLine]:
    return sorted(lines, key=lambda line: -line.amplitude)[: MOST_LINES // 2]


def _tolerance(hz: float) -> float:
    return SAME_HZ + SAME_SHARE * hz


def _same(one: SpectralLine, other: SpectralLine) -> bool:
    return one.channel == other.channel and abs(one.hz - other.hz) < _tolerance(one.hz)
