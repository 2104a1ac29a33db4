"""Speed by template matching: the ratio that best maps the known lines onto a frame's peaks.

A change of speed moves all of the shaft's lines together. A fault adds lines and noise, but leaves
the old lines where they were, so it cannot pass for a change of speed. Lines that never move, such
as hum, are expected at their old frequency too, so they cannot hold the speed back.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from shaftwatch.detectors.frontend.peaks import FAINT_DB, Peaks
from shaftwatch.detectors.jit import kernel
from shaftwatch.detectors.tick import Floats

MOST_LINES = 16
PROPOSING_LINES = 6
"""Each pair of one of the tallest known lines and a present line proposes a ratio."""
TALL_DB = 20.0
"""A taller line counts for no more."""
UNMOVED = 0.5
"""A line that is found at its old frequency, and not at its new one, counts for this much."""
FOUND = 0.5
"""The weighted share of the known lines that a ratio must match."""
JUMP = 0.1
"""A change of speed by this share or more is a jump, and needs more evidence."""
LEAVING_COST, OCTAVE_COST, JUMP_COST = 0.15, 0.4, 0.1
"""Penalties on a ratio's matched share: for a `JUMP` from the last learned speed, for up to an
octave from that, and for a `JUMP` from the last reading. They keep a rub's half orders from being
read as half the speed."""
FADED, STANDING = 1 / 16, 1 / 2
"""Shares of a line's known power. Under the first it has faded. Over the second it counts in full,
even if the noise around it has risen."""
FADED_COUNT = 0.6
"""The weight of a faded line, which may be the same one at a light load, or another harmonic."""
FURTHEST = 6.0
"""Speeds are sought within this factor of the template's."""
BIN_TOLERANCE, TOLERANCE = 0.7, 0.005
"""A line is in its place within this many bins and this share of its frequency, added."""


@dataclass(frozen=True, eq=False)
class LineTemplate:
    """A machine's lines at one speed, the tallest first."""

    peaks: Peaks
    speed: float

    @classmethod
    def of(cls, peaks: Peaks, speed: float) -> Self:
        return cls(peaks.where(np.argsort(-peaks.db, kind="stable")[:MOST_LINES]), speed)

    @cached_property
    def more_than_hum(self) -> bool:
        return not self.peaks.hum.all()

    @cached_property
    def harmonics(self) -> Self | None:
        """Those of the lines that are whole orders of the speed, and no hum, if there are any."""
        own = at_orders(self.peaks, self.speed)
        return type(self)(self.peaks.where(own), self.speed) if own.any() else None

    def share(self, now: Peaks, speed: float) -> float:
        """How much of these lines, from 0 to 1, `now` has where this speed would put them."""
        if not now.table.size:
            return 0.0
        return _share(self.peaks.table, now.table, now.cell, speed / self.speed)

    def locate(self, now: Peaks, home: float, last: float) -> float | None:
        """The speed at which these lines lie where `now` has them, or None if there is none.

        `home` is where the machine was last known to run, and `last` the latest reading.
        """
        if not (now.table.size and self.peaks.table.size):
            return None
        ratio = _ratio(self.peaks.table, now.table, now.cell, home / self.speed, last / self.speed)
        return ratio * self.speed or None


def at_orders(peaks: Peaks, speed: float) -> NDArray[np.bool_]:
    """Which of the peaks are whole orders of this speed, and no hum."""
    misses = np.abs(peaks.hz - np.rint(peaks.hz / speed) * speed)
    return np.asarray((misses < peaks.cell / 2 + TOLERANCE * peaks.hz) & ~peaks.hum)


@kernel
def _presence(known: Floats, n: int, ratio: float, now: Floats, cell: float) -> tuple[float, int]:
    """How plainly, from 0 to 1, known line `n` stands at this ratio; and which peak it is.

    `known` and `now` are the tables of two `Peaks`.
    """
    place, low, high = known[0, n] * ratio, 0, now.shape[1] - 1
    while low < high:
        middle = (low + high) // 2
        if place > (now[0, middle] + now[0, middle + 1]) / 2:
            low = middle + 1
        else:
            high = middle
    miss = (now[0, low] - place) / (BIN_TOLERANCE * cell + TOLERANCE * place)
    if abs(miss) >= 1:
        return 0.0, low
    if ratio < 1 - JUMP and now[2, low] * STANDING > known[2, n]:
        return 0.0, low  # Slower, and yet louder: it is more likely another of the lines.
    # Half the known height in dB counts in full, since a changing speed smears a line.
    plain = (now[1, low] - FAINT_DB) / ((min(known[1, n], TALL_DB) - FAINT_DB) / 2)
    if now[2, low] > STANDING * known[2, n] and abs(ratio - 1) < JUMP:
        plain = 1.0
    # A line's power grows with the speed, and under a critical speed as steeply as this.
    faded = now[2, low] < FADED * known[2, n] * min(ratio**8, ratio**2)
    return (1 - miss * miss) * min(plain, FADED_COUNT if faded else 1.0), low


@kernel
def _share(known: Floats, now: Floats, cell: float, ratio: float) -> float:
    """The mean `_presence` of the known lines at this ratio, weighted by their heights."""
    found = total = 0.0
    for n in range(known.shape[1]):
        weight = min(known[1, n], TALL_DB) - FAINT_DB
        found += weight * _presence(known, n, ratio, now, cell)[0]
        total += weight
    return found / total


@kernel
def _ratio(known: Floats, now: Floats, cell: float, home: float, last: float) -> float:
    """The ratio of speeds whose matched share, less its penalties, is highest; 0 if none fits.

    `home` and `last` are the last learned speed and the last reading, over the template's speed.
    """
    count = known.shape[1]
    weights, unmoved, total = np.empty(count), np.empty(count), 0.0
    for n in range(count):
        weights[n] = min(known[1, n], TALL_DB) - FAINT_DB
        unmoved[n] = UNMOVED * _presence(known, n, 1.0, now, cell)[0]
        total += weights[n]

    best, best_score = 0.0, -1.0
    for proposer in range(min(count, PROPOSING_LINES)):
        for line in now[0]:
            ratio = line / known[0, proposer]
            if not 1 / FURTHEST < ratio < FURTHEST:
                continue
            away = abs(math.log(ratio / home))
            leaves = min(away / JUMP, 1.0)
            jumps = min(abs(math.log(ratio / last)) / JUMP, 1.0)
            cost = (
                LEAVING_COST * leaves**2
                + OCTAVE_COST * min(away / math.log(2), 1)
                + JUMP_COST * jumps
            )
            share, moved = 1.0, 0.0
            for n in range(count):
                there = _presence(known, n, ratio, now, cell)[0]
                share -= weights[n] * (1 - max(there, unmoved[n])) / total
                moved += there
                if share < FOUND or share - cost <= best_score:
                    break
            else:
                # Some ratio maps any single peak onto a known line, so a jump in speed is
                # believed only if more than one line has moved by that ratio.
                if min(leaves, jumps) < 1 or moved > 1.2:
                    best, best_score = ratio, share - cost
    if not best:
        return 0.0

    # Refine it as the weighted median of the lines' own ratios. High frequencies weigh more, as
    # they are more precise, and a median ignores hum that lies near a shaft's line.
    ratios = np.empty(count)
    for n in range(count):
        there, nearest = _presence(known, n, best, now, cell)
        ratios[n], weights[n] = now[0, nearest] / known[0, n], weights[n] * there * known[0, n]
    least = math.inf
    for candidate in ratios:
        spread = 0.0
        for n in range(count):
            spread += weights[n] * abs(ratios[n] - candidate)
        if spread < least:
            best, least = candidate, spread
    return best
