"""A steady speed that the rig has been seen at, and what the tracker says of each tick."""

import math
import operator
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import filterfalse
from typing import NamedTuple

from shaftwatch.detectors.operating.lines import Lines
from shaftwatch.detectors.tick import State

STOP_DB = 15.0
"""A stopped rig is 20 dB or more under a running one, and no fault makes it this much quieter."""

Levels = Sequence[float]
"""Each channel's mean square in dB; NaN for a channel that cannot be believed."""


@dataclass(eq=False)
class Regime:
    """One steady speed. Each has a baseline of its own, which has the same key."""

    key: int
    lines: Lines
    rpm: float | None
    running: bool
    """False while this could as well be the rig switched off: noise, and at most mains hum."""
    established: bool = False
    """Whether enough of it was seen for a baseline, at least a provisional one."""
    excess_db: float = 0.0
    """How much noisier it was when first seen than its speed explains."""
    switched: bool = False
    """Whether it has been seen to stop since the daemon started, which proves that it ran."""

    def rises(self, levels: Levels) -> list[float]:
        """The dB by which each believable channel is above this regime."""
        rises = map(operator.sub, levels, self.lines.levels)
        return list(filterfalse(math.isnan, rises)) or [0.0]


class Patience(NamedTuple):
    """The seconds that alarms wait beyond their delay, for a change of speed to show itself."""

    warning: float = 0.0
    danger: float = 0.0


NO_PATIENCE = Patience()
DOUBT = Patience(math.inf, math.inf)
"""The rig may just have left its speed. Alarms wait until that is known."""


class Operating(NamedTuple):
    state: State
    regime: Regime | None = None
    """Set while the rig is steady at a speed that can be told."""
    speed_rpm: float | None = None
    speed_ratio: float = 1.0
    patience: Patience = NO_PATIENCE
