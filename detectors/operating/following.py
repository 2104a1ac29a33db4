"""Keeps the lines of a steady rig in sight, to know the moment that it leaves its speed."""

import math
from collections import deque
from collections.abc import Sequence
from statistics import fmean

import numpy as np

from shaftwatch.detectors.frontend.frames import FRAMES_PER_SECOND
from shaftwatch.detectors.operating.lines import Lines
from shaftwatch.detectors.operating.peaks import mean_square
from shaftwatch.detectors.operating.regime import Levels, Patience, Regime
from shaftwatch.detectors.operating.settling import SETTLING_FRAMES
from shaftwatch.detectors.tick import SPEED_TOLERANCE, TICKS_PER_SECOND, Floats

SINGLE_FRAME_DB = 22.0
"""A line this prominent is followed frame by frame. Each 3 dB less takes twice the frames."""
KEPT = 0.7
"""With less than this share of the lines in place, they are looked for at other speeds."""
LEAVING_FRAMES = FRAMES_PER_SECOND
QUIETER_DB = 2.0
FADING_TICKS = 4 * TICKS_PER_SECOND
FADING_DB = 0.4
"""A level that is low, and fell by this much within `FADING_TICKS`, may be a coast-down."""


class Follower:
    """`lines` were seen at `base` times the regime's speed, and the rig is now at `ratio` times."""

    def __init__(self, lines: Lines, base: float = 1.0, ratio: float | None = None) -> None:
        self.ratio = ratio or base
        self._lines, self._base = lines, base
        self._ratios = deque([self.ratio] * 3, maxlen=3)
        shortfall = SINGLE_FRAME_DB - lines.prominence.max(initial=0)
        self._depth = min(math.ceil(10 ** (shortfall / 10)), SETTLING_FRAMES)
        self._strays = 0
        self._lag = Patience(warning=(self._depth - 1) / FRAMES_PER_SECOND)
        # Faint lines are easily mistaken in sudden noise, so they never hold up a danger.
        self._doubt = Patience(math.inf, 0.0 if lines.faint else math.inf)
        self._rises: deque[float] = deque(maxlen=FADING_TICKS)
        self._fading = False

    @property
    def patience(self) -> Patience:
        return self._doubt if self._strays or self._fading else self._lag

    @property
    def lost(self) -> bool:
        return self._strays >= LEAVING_FRAMES

    def update(self, frames: Sequence[Floats]) -> None:
        """Take the latest frames, each time that there is a new one."""
        depth = max(self._depth, self._strays + 1)
        spectrum = frames[-1] if depth == 1 else np.mean(list(frames)[-depth:], axis=0)
        self._strays = max(self._strays - 1, 0) if self._in_place(spectrum) else self._strays + 1

    def note_level(self, levels: Levels, regime: Regime) -> None:
        """With no line that shows a coast-down, only a level that goes on falling does."""
        if self._lines.faint or self._lines.idle:
            self._rises.append(max(regime.rises(levels)))
            rises = list(self._rises)
            earlier, now = fmean(rises[:TICKS_PER_SECOND]), fmean(rises[-TICKS_PER_SECOND:])
            self._fading = now < min(earlier, 0) - FADING_DB

    def _in_place(self, spectrum: Floats) -> bool:
        lines, last = self._lines, self.ratio / self._base
        kept, ratio, error = lines.follow(spectrum, last)
        error /= math.sqrt(self._depth)
        if kept < KEPT:
            found = lines.locate(spectrum, last).ratio
            if found is None:
                # Faint lines may come and go. With the level unchanged, that alone means nothing.
                return lines.faint and not (mean_square(spectrum) < lines.total - QUIETER_DB).any()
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
