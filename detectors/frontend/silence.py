"""A sensor that has lost the machine but still has its noise, so that it does not look flat."""

import math
from collections.abc import Sequence

from shaftwatch.detectors.frontend.state import STOP_DB, VANISHED_DB
from shaftwatch.detectors.tick import TICKS_PER_SECOND

CONFIRM_TICKS = TICKS_PER_SECOND * 3 // 2


class SilentSensors:
    """Finds channels that are as quiet as at a stop while another channel still runs."""

    def __init__(self, channels: int) -> None:
        self._ticks = [0] * channels

    def update(self, rises: Sequence[float], steady: bool) -> list[int]:
        """Which channels are silent now, from their dB over healthy running; NaN if unknown."""
        if min(rises) > -STOP_DB and not any(self._ticks):
            return []
        loudest = max((rise for rise in rises if not math.isnan(rise)), default=-math.inf)
        for channel, rise in enumerate(rises):
            if self.confirmed(channel):
                # At a stop all channels are alike, which says nothing about this one.
                back = loudest > -STOP_DB and rise > min(loudest, 0) - STOP_DB + VANISHED_DB
                self._ticks[channel] = 0 if back else CONFIRM_TICKS
            else:
                silent = steady and rise < -STOP_DB and loudest > -VANISHED_DB
                self._ticks[channel] = self._ticks[channel] + 1 if silent else 0
        return [channel for channel, ticks in enumerate(self._ticks) if ticks]

    def confirmed(self, channel: int) -> bool:
        return self._ticks[channel] >= CONFIRM_TICKS
