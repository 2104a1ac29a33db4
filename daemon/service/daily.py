"""Takes each day's waveform of steady running from the ring, and queues it for the disk."""

import math
import time
from collections import deque
from datetime import date
from statistics import fmean

import numpy as np

from shaftwatch.acquisition.ring import Ring
from shaftwatch.config.schema import Config
from shaftwatch.daemon.pipeline.front import TickContext
from shaftwatch.daemon.storage.daily import DailyWaveforms
from shaftwatch.detectors.tick import TICKS_PER_SECOND, Quality, State

SHORTEST_SECONDS, LONGEST_SECONDS = 4, 32
TURNS = 72
"""The turns that a waveform should hold. To part a bearing's line from a harmonic takes 48."""
SETTLED_SECONDS = 600
"""Seconds of steady running after which the day's waveform, perhaps a cold one, is taken again."""


class DailyRecorder:
    """Chooses each day's waveform. Only the main loop calls it, and it touches no disk."""

    def __init__(self, waveforms: DailyWaveforms) -> None:
        self._waveforms = waveforms
        self._ticks: deque[tuple[int, float | None, tuple[Quality, ...]]] = deque(
            maxlen=LONGEST_SECONDS * TICKS_PER_SECOND
        )
        """The start, the speed and the channels' quality, of the latest ticks that were steady."""
        self._steady_since = 0.0
        self._taken: tuple[date, bool] | None = None
        """The day of the last waveform, and whether the running had settled."""

    def follow(self, context: TickContext, ring: Ring, config: Config) -> None:
        """Note a tick, and queue a waveform if one is due. Call it with every tick."""
        tick = context.tick
        usable = tick.state is State.STEADY and Quality.GOOD in tick.quality
        if not (usable and tick.joined and self._ticks):
            self._ticks.clear()
            self._steady_since = context.t
        if not usable:
            return
        self._ticks.append((tick.start, tick.speed_rpm, tick.quality))
        now, settled = time.time(), context.t - self._steady_since >= SETTLED_SECONDS
        today = date.fromtimestamp(now)
        if self._taken in ((today, True), (today, settled)):
            return
        seconds = max(60 * TURNS / (tick.speed_rpm or math.inf), SHORTEST_SECONDS)
        count = math.ceil(min(seconds, LONGEST_SECONDS) * TICKS_PER_SECOND)
        if len(self._ticks) < count:
            return
        starts, speeds, qualities = zip(*list(self._ticks)[-count:], strict=True)
        if starts[0] < ring.head - ring.capacity:  # The main loop is far behind.
            return
        with np.errstate(over="ignore"):
            samples = ring.copy(starts[0], tick.stop).astype(np.float32)
        grades = zip(config.vibration, zip(*qualities, strict=True), strict=True)
        note = {
            "machine": config.machine,
            "speed_rpm": round(fmean(speeds), 2) if all(speeds) else None,
            "settled": settled,
            "faulty": [channel.name for channel, each in grades if set(each) != {Quality.GOOD}],
        }
        self._waveforms.offer(now, samples, config, note)
        self._taken = today, settled
