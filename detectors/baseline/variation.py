"""How the lines varied at a constant speed, gathered from all speeds.

A machine whose speed wanders spends little of its learning at any one speed, and may meet only one
load there, or a neighbour that happens to be off. But neither depends on the speed. So what a line
was seen to do at one speed, it may do at every other.
"""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from shaftwatch.detectors.baseline.lenders import axis_ratios, carried, lenders_of, power_gain
from shaftwatch.detectors.baseline.lines import anywhere, noise_floor, raised
from shaftwatch.detectors.baseline.segments import HERTZ, IMPACTS, Segment, rescale, without_knocks
from shaftwatch.detectors.frontend.frames import Framer
from shaftwatch.detectors.tick import Floats

SAME_SPEED = 0.01
"""Within this share a line's height hardly depends on the speed, even at a resonance."""
NEARBY = 0.05
"""A line came and went if a segment this near has it at neither its frequency nor its order."""
PLAIN = 5.0
"""A line stands so many times over the noise floor."""
MAIN_LOBE = 2
"""The bins to either side of a line's top that belong to it."""
SQUARED_AMPLITUDE = 3.0
"""Of a line, over its power density and the width of a bin, under a Hann window."""


class Variation(NamedTuple):
    """For each channel and bin of one spectrum."""

    passing: Floats
    """The power of lines that came and went, as a neighbour's do. They keep their frequency."""
    swing: Floats
    """The highest over the lowest power of each line, which keeps its order."""
    most: Floats
    """The highest power that each order had at any speed."""


class Variations:
    """Those of one machine. Each part is worked out on first use."""

    def __init__(self, segments: Sequence[Segment], rate: float) -> None:
        self.source, self._segments = list(segments), without_knocks(segments)
        steps = groupby(sorted(self._segments, key=_step), _step)
        self._groups = [list(group) for _, group in steps]
        self._frequencies = Framer(rate, 1).frequencies
        self._swings: dict[int, list[tuple[float, NDArray[np.float32]]]] = {}

    def at(self, kind: int, speed: float, axis: Floats) -> Variation:
        """Of one kind of spectrum. `axis` gives its bins' frequencies."""
        (swing, most), passing = self._swing(kind, speed, len(axis)), self._passing
        if not self._near(speed):
            most = np.full(most.shape, np.inf)  # A resonance may lift an order past all it was.
            passing = np.maximum(passing, self._hidden)
        if kind == IMPACTS:
            return Variation(np.zeros(swing.shape), swing, most)
        if kind == HERTZ:
            return Variation(passing, swing, most)
        cell = self._frequencies[1]
        reach = int(MAIN_LOBE * axis[1] / cell)  # A fast shaft's orders have wider bins.
        lines = _widened(passing, reach) * SQUARED_AMPLITUDE * cell
        passing = np.array([np.interp(axis, self._frequencies, row) for row in lines])
        return Variation(passing, swing, most)

    def _near(self, speed: float) -> list[Segment]:
        return [one for one in self._segments if abs(math.log(one.speed / speed)) < NEARBY]

    @cached_property
    def _hidden(self) -> Floats | float:
        """If only one speed was learned, what a line varied by may be a neighbour's, under it."""
        if len(self._near(self._segments[0].speed)) < len(self._segments):
            return 0.0
        spectra = np.array([one.hertz.fixed for one in self._segments], np.float64)
        high = spectra.max(axis=0)
        varied: Floats = _widened((high > PLAIN * noise_floor(high)) * 1.0) * np.ptp(spectra, 0)
        return varied

    @cached_property
    def _passing(self) -> Floats:
        lines = []
        for speed, (fixed, _) in self._spectra(HERTZ):
            near = self._near(speed)
            either = np.maximum(*carried(lenders_of(near, HERTZ, speed)))
            high, low = fixed.max(axis=0), np.min([anywhere(x, SAME_SPEED) for x in either], axis=0)
            floor, bare = noise_floor(high), np.min([one.floor for one in near], axis=0)
            gone = (high > PLAIN * np.maximum(low, floor)) & (low < PLAIN * bare)
            lines.append(_widened(gone * 1.0) * np.maximum(high - floor, 0))
        passing: Floats = np.max(lines, axis=0)
        return passing

    def _swing(self, kind: int, speed: float, bins: int) -> tuple[Floats, Floats]:
        if kind not in self._swings:
            learned = self._spectra(kind)
            self._swings[kind] = [(own, _swing_of(moving)) for own, (_, moving) in learned]
        swings, highs = np.empty((2, len(self._swings[kind]), len(self._passing), bins))
        for n, (own, (swing, high)) in enumerate(self._swings[kind]):
            ratio = axis_ratios(kind, own, speed)[1]
            rescale(swing, ratio, 1.0, swings[n])
            rescale(high, ratio, power_gain(own, speed, kind), highs[n])
        return swings.max(axis=0, initial=1), highs.max(axis=0, initial=0)

    def _spectra(self, kind: int) -> Iterator[tuple[float, tuple[Floats, Floats]]]:
        """Each speed, with what was learned there."""
        for group in self._groups:
            if lenders := lenders_of(group, kind, group[0].speed):
                yield group[0].speed, carried(lenders)


def _step(segment: Segment) -> int:
    return round(math.log(segment.speed) / SAME_SPEED)


def _swing_of(spectra: Floats) -> NDArray[np.float32]:
    """Of spectra at one speed: the swing of the lines that stayed, and the highest power."""
    high = spectra.max(axis=0)
    low = np.minimum(high, np.min([raised(x, SAME_SPEED) for x in spectra], axis=0))
    stays = (high == _widened(high)) & (low > PLAIN * noise_floor(low))
    swing = np.divide(high, low, np.ones(high.shape), where=stays)
    return np.array([_widened(swing), high], np.float32)


def _widened(rows: Floats, bins: int = MAIN_LOBE) -> Floats:
    """The highest value within so many bins."""
    padded = np.pad(rows, ((0, 0), (bins, bins)))
    highest: Floats = sliding_window_view(padded, 2 * bins + 1, axis=1).max(axis=2)
    return highest
