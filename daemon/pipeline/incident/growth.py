"""Whether a fault is rising, level or falling, and by how much in what time.

A fault may grow over a minute or over a month, so the history is kept in ever wider steps with
age, and is examined over spans that double. Time is that of judged running, since a machine
that stands does not wear.
"""

import math
from dataclasses import dataclass, field
from itertools import chain, pairwise
from statistics import median
from typing import Literal

STEP = 5
"""The seconds in the narrowest step of the history."""
STEPS_OF_A_WIDTH = 12
"""With more of one width, the two oldest are joined. A year then takes 230 steps."""
SHORTEST_SPAN = 6 * STEP
LEAST_DB = 1.5
"""A smaller change counts as level. So does one under `SCATTERS` times that between steps."""
SCATTERS = 3
LEAST_SHARE, MOST_SHARE = 0.15, 0.4
"""In steady growth each half of the span has at least 15 % of the change, and no step over 40 %."""


@dataclass(frozen=True)
class Growth:
    trend: Literal["rising", "level", "falling"]
    db: float
    seconds: float
    steady: bool = True
    """False for a jump."""


@dataclass
class History:
    """The fault's size over time. All of it is JSON."""

    steps: list[list[float]] = field(default_factory=list)
    """Pairs of a width in seconds and a size in dB, oldest first."""
    pending: list[float] = field(default_factory=list)

    def add(self, db: float) -> bool:
        """Take one second's size. Returns whether that completed a step."""
        self.pending.append(db)
        if len(self.pending) < STEP:
            return False
        self.steps.append([STEP, round(median(self.pending), 2)])
        self.pending.clear()
        width = STEP
        while len(alike := [n for n, s in enumerate(self.steps) if s[0] == width]) > (
            STEPS_OF_A_WIDTH
        ):
            at, width = alike[0], 2 * width
            mean = (self.steps[at][1] + self.steps[at + 1][1]) / 2
            self.steps[at : at + 2] = [[width, round(mean, 2)]]
        return True

    def growth(self) -> Growth | None:
        """What the size has been doing up to now, over the longest span in which that holds."""
        total = sum(width for width, _ in self.steps)
        found: Growth | None = None
        span: float = SHORTEST_SPAN
        while span <= total:
            longer = self._over(span)
            if found and not (longer.steady and found.trend in ("level", longer.trend)):
                break
            found = longer
            if span == total:
                break
            span = min(2 * span, total)
        return found

    def _over(self, span: float) -> Growth:
        thirds: list[list[tuple[float, float]]] = [[], [], []]
        age = 0.0
        for width, db in reversed(self.steps):
            if age + width / 2 >= span:
                break
            thirds[int(3 * (age + width / 2) / span)].append((age + width / 2, db))
            age += width
        late, middle, early = (median(db for _, db in third) for third in thirds)
        moves = [abs(b[1] - a[1]) for a, b in pairwise(chain(*thirds))]
        change, noise = late - early, SCATTERS * median(moves)
        # The more steps the span has, the less their scatter moves the medians.
        by_chance = noise * math.sqrt(SHORTEST_SPAN / STEP / (len(moves) + 1))
        if abs(change) < max(LEAST_DB, by_chance):
            return Growth("level", round(change, 1), span)
        steady = LEAST_SHARE <= (late - middle) / change <= 1 - LEAST_SHARE
        steady &= max(moves) < MOST_SHARE * abs(change) + noise
        seconds = median(age for age, _ in thirds[2]) - median(age for age, _ in thirds[0])
        return Growth(
            "rising" if change > 0 else "falling", round(change, 1), round(seconds), steady
        )
