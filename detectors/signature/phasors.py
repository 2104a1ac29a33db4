"""Synchronous demodulation: the amplitude and phase of 1X and 2X, whatever the speed does.

The signal is cut at tachometer marks into segments of whole turns. Over whole turns the orders are
orthogonal, so one Fourier coefficient each, taken against the shaft's angle, separates them. A
segment may be a single turn, where an order frame's 16 would blur a quick run's critical speed.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from shaftwatch.detectors.jit import kernel
from shaftwatch.detectors.tick import Floats, Rotation, Tick

Phasors = NDArray[np.complex128]

ORDERS = 2
SHORTEST_SEGMENT = 128
"""In samples. Marks may be known only to a sample, which then moves the speed by under 1 %."""
LONGEST_SEGMENT = 2.0
"""In seconds."""


class Segments(NamedTuple):
    """The segments that ended in one tick."""

    rpm: Floats
    lengths: Floats
    """In samples."""
    phasors: Phasors
    """Shaped (segments, channels, orders). A·cos(order·angle + φ) gives A·exp(iφ)."""


class OrderTracker:
    """Takes ticks and gives their segments. It holds the samples of the unfinished one."""

    def __init__(self, rate: float) -> None:
        self._rate = float(rate)
        self._pending = np.empty((0, 0))
        self._stop = -1
        self._opening = np.full(2, np.nan)  # The mark and the turn where the segment began.

    def update(self, tick: Tick, rotation: Rotation) -> Segments:
        age = tick.start - self._opening[0]
        follows = tick.joined and tick.start == self._stop and rotation.rpm > 0
        if follows and age < LONGEST_SEGMENT * self._rate:
            samples = np.concatenate((self._pending, tick.samples), axis=1)
        else:
            samples = np.array(tick.samples, order="C")
            self._opening[0] = np.nan
        self._stop = tick.stop
        first = float(self._stop - samples.shape[1])
        rpm, lengths, phasors, used = _track(
            samples, first, rotation.marks, rotation.turns, self._opening, self._rate
        )
        self._pending = samples[:, used:]
        return Segments(rpm, lengths, phasors)


@kernel
def _track(
    samples: Floats, first: float, marks: Floats, turns: Floats, opening: Floats, rate: float
) -> tuple[Floats, Floats, Phasors, int]:
    """The fields of `Segments` for those that end at `marks`, and the count of samples used up."""
    rpm, lengths = np.empty(len(marks)), np.empty(len(marks))
    phasors = np.empty((len(marks), len(samples), ORDERS), np.complex128)
    found = 0
    for m in range(len(marks)):
        if not np.isnan(opening[0]):
            length, turned = marks[m] - opening[0], turns[m] - opening[1]
            if length < SHORTEST_SEGMENT or abs(turned - round(turned)) > 1e-4:
                continue
            begin = max(int(np.ceil(opening[0] - first)), 0)
            end = min(int(np.ceil(marks[m] - first)), samples.shape[1])
            angle = opening[1] % 1 + (first + begin - opening[0]) * turned / length
            step = np.exp(-2j * np.pi * turned / length)
            for channel in range(len(samples)):
                rotor, once, twice = np.exp(-2j * np.pi * angle), 0j, 0j
                for i in range(begin, end):
                    term = samples[channel, i] * rotor
                    once += term
                    twice += term * rotor
                    rotor *= step
                phasors[found, channel, 0] = once * (2 / length)
                phasors[found, channel, 1] = twice * (2 / length)
            rpm[found], lengths[found] = 60 * rate * turned / length, length
            found += 1
        opening[0], opening[1] = marks[m], turns[m]
    used = samples.shape[1] if np.isnan(opening[0]) else max(int(opening[0] - first), 0)
    return rpm[:found], lengths[:found], phasors[:found], used
