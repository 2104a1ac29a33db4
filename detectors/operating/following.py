"""Keeps the lines of a steady rig in sight, to know the moment that it leaves its speed."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from shaftwatch.detectors.operating.lines import Lines
from shaftwatch.detectors.tick import SPEED_TOLERANCE, Floats

KEPT = 0.7
"""With less than this share of the lines in place, they are looked for at other speeds."""
AVERAGING_GAIN = 2.5
"""How much better two seconds show a line's position than one frame does."""


class Follower:
    """`lines` were seen at `base` times the regime's speed, and the rig is now at `ratio` times."""

    def __init__(self, lines: Lines, base: float = 1.0, ratio: float | None = None) -> None:
        self.lines, self.ratio = lines, ratio or base
        self._base = base
        self._ratios = deque([self.ratio] * 3, maxlen=3)

    def in_place(self, frames: Sequence[Floats]) -> bool:
        """Take the latest frames, and say whether the rig is still within its speed's tolerance."""
        lines, last = self.lines, self.ratio / self._base
        spectrum = np.mean(frames, axis=0) if lines.faint else frames[-1]
        kept, ratio, error = lines.follow(spectrum, last)
        if lines.faint:
            error /= AVERAGING_GAIN
        if kept < KEPT:
            found = lines.locate(spectrum, last).ratio
            if found is None:
                return False
            if found != ratio:
                ratio, error = found, min(error, SPEED_TOLERANCE)
        ratio *= self._base
        if abs(ratio - 1) > SPEED_TOLERANCE + 2 * error:
            return False
        # A measure too rough for the tolerance would only lead the search away from the lines.
        if error < SPEED_TOLERANCE / 2:
            self._ratios.append(ratio)
            self.ratio = sorted(self._ratios)[1]
        return True
