"""Measures overall levels: those of each tick, and those of each second."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from shaftwatch.detectors.frontend.frames import FRAME_TICKS, Framer
from shaftwatch.detectors.frontend.velocity import velocity_weights
from shaftwatch.detectors.jit import kernel
from shaftwatch.detectors.tick import TICKS_PER_SECOND, Floats, Quality, Tick


class Second(NamedTuple):
    """One channel's levels over a second. Velocity is over the usual band, in mm/s from g."""

    rms: float
    peak: float
    kurtosis: float
    """3 for Gaussian noise, 1.5 for a sine."""
    velocity: float


LABELS = {
    "rms": "Acceleration RMS",
    "peak": "Peak acceleration",
    "kurtosis": "Kurtosis",
    "velocity": "Velocity RMS",
}


@kernel
def _moments(samples: Floats, row: int) -> tuple[float, float, float]:
    """The mean square, the mean fourth power and the peak."""
    second = fourth = highest = 0.0
    for sample in samples[row]:
        square = sample * sample
        second += square
        fourth += square * square
        highest = max(highest, square)
    return second / samples.shape[1], fourth / samples.shape[1], highest**0.5


@kernel
def jerk(samples: Floats) -> Floats:
    """Each channel's RMS of the first difference: high frequencies, which do not travel far."""
    levels = np.zeros(len(samples))
    for row in range(len(samples)):
        x, total = samples[row], 0.0
        for t in range(len(x) - 1):
            total += (x[t + 1] - x[t]) ** 2
        levels[row] = math.sqrt(total / len(x))
    return levels


def process_value(samples: Floats) -> float | None:
    """What a tick of a `speed` or `load` channel reads, whatever a few wild samples say."""
    finite = samples[np.isfinite(samples)]
    return float(np.median(finite)) if len(finite) else None


class Gauge:
    """One channel's levels in the latest tick, and their sums over the second so far."""

    def __init__(self) -> None:
        self.rms = self.peak = 0.0
        self.velocity: float | None = None
        """None unless a frame ended with the tick."""
        self._moments: list[tuple[float, float, float]] = []
        self._velocity_squares: list[float] = []

    def add(self, moments: tuple[float, float, float], velocity_square: float) -> None:
        self._moments.append(moments)
        self.rms, self.peak, self.velocity = math.sqrt(moments[0]), moments[2], None
        if not math.isnan(velocity_square):
            self._velocity_squares.append(velocity_square)
            self.velocity = math.sqrt(velocity_square)

    def close(self) -> Second | None:
        """End the second, and give its levels if the channel was seen for enough of it."""
        moments, squares = self._moments, self._velocity_squares
        self._moments, self._velocity_squares = [], []
        if not squares:
            return None
        seconds, fourths, peaks = zip(*moments, strict=True)
        power, fourth = sum(seconds) / len(moments), sum(fourths) / len(moments)
        kurtosis = fourth / power / power if power else 0.0
        return Second(
            math.sqrt(power), max(peaks), kurtosis, math.sqrt(sum(squares) / len(squares))
        )


class Meter:
    """A gauge for each channel."""

    def __init__(self, rate: float, channels: int) -> None:
        self.gauges = [Gauge() for _ in range(channels)]
        self._framer = Framer(rate, channels)
        self._to_velocity = velocity_weights(self._framer.frequencies)
        self._no_frame = [math.nan] * channels
        self._recent: deque[Tick] = deque(maxlen=FRAME_TICKS)
        self._ticks = 0

    def push(self, tick: Tick) -> list[Second | None] | None:
        """Take a tick. With every eighth, give each channel's second, or None for a bad channel."""
        self._recent.append(tick)
        squares = self._no_frame if tick.frame is None else self._velocity_squares(tick.frame)
        for row, gauge in enumerate(self.gauges):
            if tick.quality[row] is Quality.BAD:
                gauge.close()
            else:
                gauge.add(_moments(tick.samples, row), squares[row])
        self._ticks += 1
        if self._ticks % TICKS_PER_SECOND:
            return None
        return [gauge.close() for gauge in self.gauges]

    def _velocity_squares(self, frame: Floats) -> list[float]:
        squares: list[float] = frame.dot(self._to_velocity).tolist()
        for row, square in enumerate(squares):
            if math.isnan(square):
                squares[row] = self._clipped_velocity_square(row)
        return squares

    def _clipped_velocity_square(self, row: int) -> float:
        """The shared frame leaves a clipped channel out, but its level is still worth having."""
        usable = [t.samples[row] for t in self._recent if t.quality[row] is not Quality.BAD]
        if len(usable) < FRAME_TICKS:
            return math.nan
        frame = self._framer.frames(np.concatenate(usable)[np.newaxis])
        return float(frame[0, 0] @ self._to_velocity)
