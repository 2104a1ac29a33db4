"""How the lines varied at a constant speed, gathered from all speeds.

A machine whose speed wanders spends little of its learning at any one speed, and may meet only one
load there. But the load does not depend on the speed. So what a line was seen to do at one
speed, it may do at every other.
"""

import math
from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter1d

from shaftwatch.detectors.baseline.leakage import noise_floor, raised
from shaftwatch.detectors.baseline.rescaling import axis_ratios, power_gain, rescaled
from shaftwatch.detectors.baseline.segments import Segment, rescale, without_knocks
from shaftwatch.detectors.tick import Floats

SAME_SPEED = 0.01
"""Within this share a line's height hardly depends on the speed, even at a resonance."""
NEARBY = 0.05
"""A speed this near to a learned one has no resonance that learning did not meet."""
PLAIN = 5.0
"""A line stands so many times over the noise floor."""
MAIN_LOBE = 2
"""The bins to either side of a line's top that belong to it."""


class Variation(NamedTuple):
    """For each channel and bin of one spectrum."""

    swing: Floats
    """The highest over the lowest power of each line, which keeps its order."""
    most: Floats
    """The highest power that each order had at any speed."""


class Variations:
    """The `Variation` of one machine at any speed. Each part is worked out on first use."""

    def __init__(self, segments: Sequence[Segment]) -> None:
        self.source, self._segments = list(segments), without_knocks(segments)
        steps = groupby(sorted(self._segments, key=_step), _step)
        self._groups = [list(group) for _, group in steps]
        self._swings: dict[int, list[tuple[float, NDArray[np.float32]]]] = {}

    def at(self, kind: int, speed: float, bins: int) -> Variation:
        """`kind` is `HERTZ`, `ORDERS` or `IMPACTS`, and `speed` is in turns a second."""
        swing, most = self._swing(kind, speed, bins)
        if all(abs(math.log(one.speed / speed)) >= NEARBY for one in self._segments):
            most = np.full(most.shape, np.inf)  # A resonance may lift an order past all it was.
        return Variation(swing, most)

    def _swing(self, kind: int, speed: float, bins: int) -> tuple[Floats, Floats]:
        if kind not in self._swings:
            self._swings[kind] = [
                (group[0].speed, _swing_of(spectra.moving))
                for group in self._groups
                if (spectra := rescaled(group, kind, group[0].speed))
            ]
        swings, highs = np.empty((2, len(self._swings[kind]), len(self._segments[0].samples), bins))
        for n, (own, (swing, high)) in enumerate(self._swings[kind]):
            ratio = axis_ratios(kind, own, speed)[1]
            rescale(swing, ratio, 1.0, swings[n])
            rescale(high, ratio, power_gain(own, speed, kind), highs[n])
        return swings.max(axis=0, initial=1), highs.max(axis=0, initial=0)


def _step(segment: Segment) -> int:
    return round(math.log(segment.speed) / SAME_SPEED)


def _swing_of(spectra: Floats) -> NDArray[np.float32]:
    """Of spectra at one speed: the swing of the lines that stayed, and the highest power."""
    high = spectra.max(axis=0)
    low = np.minimum(high, np.min([raised(x, SAME_SPEED) for x in spectra], axis=0))
    stays = (high == _widened(high)) & (low > PLAIN * noise_floor(low))
    swing = np.divide(high, low, np.ones(high.shape), where=stays)
    return np.array([_widened(swing), high], np.float32)


def _widened(rows: Floats) -> Floats:
    """The highest value within the main lobe of each bin."""
    return np.asarray(maximum_filter1d(rows, 2 * MAIN_LOBE + 1, mode="nearest"))
