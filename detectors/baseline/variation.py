"""How lines and levels varied at a constant speed, gathered from all speeds of some segments.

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

from shaftwatch.detectors.baseline.lenders import axis_ratios, carried, lenders_of
from shaftwatch.detectors.baseline.lines import anywhere, noise_floor, raised
from shaftwatch.detectors.baseline.segments import HERTZ, IMPACTS, Segment, rescale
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


class Variations:
    """Those of one machine. Each part is worked out on first use."""

    def __init__(self, segments: Sequence[Segment], frequencies: Floats) -> None:
        self._groups = [list(group) for _, group in groupby(sorted(segments, key=_step), _step)]
        self._segments, self._frequencies = segments, frequencies
        self._swings: dict[int, list[tuple[float, NDArray[np.float32]]]] = {}

    def at(self, kind: int, speed: float, axis: Floats) -> Variation:
        """Of one kind of spectrum. `axis` gives its bins' frequencies."""
        swing = self._swing(kind, speed, len(axis))
        if kind == IMPACTS:
            return Variation(np.zeros(swing.shape), swing)
        if kind == HERTZ:
            return Variation(self._passing, swing)
        cell = self._frequencies[1]
        reach = int(MAIN_LOBE * axis[1] / cell)  # A fast shaft's orders have wider bins.
        lines = _widened(self._passing, reach) * SQUARED_AMPLITUDE * cell
        return Variation(np.array([np.interp(axis, self._frequencies, x) for x in lines]), swing)

    @cached_property
    def levels(self) -> Floats:
        """The highest over the lowest of each overall level, shaped as a segment's are."""
        spreads = [spread(np.array([one.levels for one in group])) for group in self._groups]
        widest: Floats = np.max(spreads, axis=0)
        return widest

    @cached_property
    def _passing(self) -> Floats:
        lines = []
        for speed, (fixed, _) in self._spectra(HERTZ):
            near = [one for one in self._segments if abs(math.log(one.speed / speed)) < NEARBY]
            either = np.maximum(*carried(lenders_of(near, HERTZ, speed)))
            high, low = fixed.max(axis=0), np.min([anywhere(x, SAME_SPEED) for x in either], axis=0)
            floor, bare = noise_floor(high), np.min([one.floor for one in near], axis=0)
            gone = (high > PLAIN * np.maximum(low, floor)) & (low < PLAIN * bare)
            lines.append(_widened(gone * 1.0) * np.maximum(high - floor, 0))
        passing: Floats = np.max(lines, axis=0)
        return passing

    def _swing(self, kind: int, speed: float, bins: int) -> Floats:
        if kind not in self._swings:
            learned = self._spectra(kind)
            self._swings[kind] = [(own, _swing_of(moving)) for own, (_, moving) in learned]
        swings = np.empty((len(self._swings[kind]), len(self._passing), bins))
        for (own, swing), out in zip(self._swings[kind], swings, strict=True):
            rescale(swing, axis_ratios(kind, own, speed)[1], 1.0, out)
        widest: Floats = swings.max(axis=0, initial=1)
        return widest

    def _spectra(self, kind: int) -> Iterator[tuple[float, tuple[Floats, Floats]]]:
        """Each speed, with what was learned there."""
        for group in self._groups:
            if lenders := lenders_of(group, kind, group[0].speed):
                yield group[0].speed, carried(lenders)


def spread(levels: Floats) -> Floats:
    """The highest over the lowest along the first axis."""
    return _ratio(levels.max(axis=0), levels.min(axis=0))


def _ratio(high: Floats, low: Floats) -> Floats:
    return np.divide(high, low, np.ones(high.shape), where=low > 0)


def _step(segment: Segment) -> int:
    return round(math.log(segment.speed) / SAME_SPEED)


def _swing_of(spectra: Floats) -> NDArray[np.float32]:
    high = spectra.max(axis=0)
    low = np.minimum(high, np.min([raised(x, SAME_SPEED) for x in spectra], axis=0))
    return _widened(np.where(high == _widened(high), _ratio(high, low), 1)).astype(np.float32)


def _widened(rows: Floats, bins: int = MAIN_LOBE) -> Floats:
    """The highest value within so many bins."""
    padded = np.pad(rows, ((0, 0), (bins, bins)))
    highest: Floats = sliding_window_view(padded, 2 * bins + 1, axis=1).max(axis=2)
    return highest
