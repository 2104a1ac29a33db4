"""Detects a change of a sensor's range or gain: offset and vibration scale by the same factor.

The offset is mostly gravity, which no fault of the machine can scale.
"""

import math

from shaftwatch.detectors.tick import TICKS_PER_SECOND

LEAST_GAIN = 1.5
"""A smaller change, up or down, is not told from a bias that has moved."""
ALIKE = 1.35
"""The offset and the vibration have changed alike if their factors are within this ratio."""
SURE = 20.0
"""An offset can show a gain if it is this many times its scatter from tick to tick."""
OUTLIER = 3.0
"""A tick's offset counts for at most this many times the scatter."""
MEMORY_TICKS = 2 * TICKS_PER_SECOND
PROOF_TICKS = TICKS_PER_SECOND


class RangeWatch:
    """Compares each tick's offset and vibration with their running means."""

    def __init__(self) -> None:
        self.proven: float | None = None
        """The gain, while this channel's own offset shows one."""
        self._offset = self._scatter = self._travel = 0.0
        self._ticks = self._alike_ticks = self._moved_ticks = 0

    def update(self, offset: float, travel: float, others: float | None) -> float | None:
        """Give the factor by which the channel now reads more, or None if it is as before.

        `travel` is the sum of its moves from sample to sample. `others` is a gain that another
        channel has `proven`, which stands in on an axis that gravity does not reach.
        """
        settled = self._ticks >= MEMORY_TICKS and self._travel > 0
        sure = settled and abs(self._offset) > SURE * self._scatter
        gain = offset / self._offset if sure else (others or 1.0) if settled else 1.0
        self.proven = None
        if gain > 0 and not 1 / LEAST_GAIN <= gain <= LEAST_GAIN:
            # Once it is certain, the machine may stop or change. Only the offset must return.
            alike = 1 / ALIKE < travel / self._travel / gain < ALIKE
            if alike or self._alike_ticks >= PROOF_TICKS:
                self._alike_ticks += 1
                self.proven = gain if sure else None
                return gain
            self._moved_ticks += 1
            if self._moved_ticks <= PROOF_TICKS:  # The change may have come within this tick.
                return None
            self._ticks = 0
        self._alike_ticks = self._moved_ticks = 0
        self._ticks += 1
        weight = 1 / min(self._ticks, MEMORY_TICKS)
        # Updates are clipped, so that the first tick of a change hardly moves the running means.
        most = OUTLIER * self._scatter if settled else 0.0
        self._offset += weight * _clipped(offset - self._offset, most)
        self._scatter += weight * (abs(_clipped(offset - self._offset, most)) - self._scatter)
        self._travel += weight * _clipped(travel - self._travel, self._travel if settled else 0.0)
        return None


def _clipped(change: float, most: float) -> float:
    """Huber's function: `change`, but no further than `most` from zero. 0 sets no bound."""
    return math.copysign(most, change) if 0 < most < abs(change) else change
