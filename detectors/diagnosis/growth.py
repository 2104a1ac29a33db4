"""Which peaks of a spectrum have grown: those that stand above both the noise and the baseline."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from shaftwatch.detectors.diagnosis.spectra import FAINT, Spectrum
from shaftwatch.detectors.frontend.peaks import nearest
from shaftwatch.detectors.tick import Floats

GROWTH = 1.5
"""A line has grown at this many times its healthy amplitude: more than a restart changes it."""
BEYOND = 1.15
"""It must also be this many times the highest that healthy running showed, at any load."""
CLEAR = 2.4
"""A clear line has also gained this many times the noise's amplitude, in a single segment.

Noise alone does that in one cell out of 100,000.
"""
WANDER = 0.002
"""The share by which a line may be off its place, or smeared, as the speed wanders."""

Hz = TypeVar("Hz", float, Floats)


@dataclass(frozen=True, slots=True)
class Line:
    hz: float
    amplitude: float
    usual: float
    """Its amplitude in the baseline, or with none that of the noise."""
    clear: bool
    """Whether it has grown beyond doubt. A faint line counts only in a family with clear ones."""
    surprise: float
    """Minus the logarithm of the chance that noise alone is this high in one cell."""

    @property
    def added(self) -> float:
        return self.amplitude - self.usual


@dataclass(frozen=True)
class Lines:
    """The lines of one spectrum of one channel, in ascending order of frequency."""

    lines: tuple[Line, ...]
    cell: float
    top: float
    """The highest frequency that was looked at."""
    wander: float = WANDER

    def __iter__(self) -> Iterator[Line]:
        return iter(self.lines)

    @cached_property
    def frequencies(self) -> Floats:
        return np.array([line.hz for line in self.lines], np.float64)

    @cached_property
    def clear(self) -> "Lines":
        return replace(self, lines=tuple(line for line in self.lines if line.clear))

    def tolerance(self, hz: Hz) -> Hz:
        return self.cell / 2 + self.wander * hz

    def match(self, hz: Floats) -> NDArray[np.intp]:
        """For each frequency the index of the line there, or -1. `lines` must not be empty."""
        index = nearest(self.frequencies, hz)
        return np.where(np.abs(self.frequencies[index] - hz) <= self.tolerance(hz), index, -1)

    def at(self, hz: ArrayLike) -> list[Line]:
        """The lines at any of these frequencies."""
        if not self.lines:
            return []
        indices = set(self.match(np.asarray(hz, np.float64).ravel()).tolist()) - {-1}
        return [self.lines[index] for index in sorted(indices)]

    def between(self, low: float, high: float) -> list[Line]:
        return [line for line in self.lines if low <= line.hz <= high]

    def without(self, spacing: float, share: float = 0, count: float = math.inf) -> "Lines":
        """Drop the first `count` harmonics of `spacing` Hz. `share` widens the tolerance."""
        hz, harmonic = self.frequencies, np.rint(self.frequencies / spacing)
        apart = np.abs(hz - spacing * harmonic) > self.tolerance(hz) + share * hz
        kept = np.flatnonzero(apart | (harmonic > count))
        return replace(self, lines=tuple(self.lines[index] for index in kept))


Usual = Callable[[Floats, float], Floats]
"""Takes frequencies and a resolution in Hz; gives healthy amplitudes, (excerpts, frequencies)."""


def amplitudes(spectrum: Spectrum, channel: int, hz: Floats, cell: float) -> Floats:
    """The amplitude of line plus noise at each of `hz`, converted to a resolution of `cell` Hz."""
    floor, bins = spectrum.floor[channel], spectrum.frequencies
    # A line is summed over its width, since a speed that wanders smears it.
    total = spectrum.summed_lines[channel]
    reach = 1.5 * max(cell, spectrum.cell) + WANDER * hz
    line = np.maximum(np.interp(hz + reach, bins, total) - np.interp(hz - reach, bins, total), 0)
    shown: Floats = np.sqrt(line + np.interp(hz, bins, floor) * cell / spectrum.cell)
    return shown


def find_lines(spectrum: Spectrum, channel: int, healthy: Usual | None = None) -> Lines:
    """The peaks that have grown, or with no baseline all of them."""
    hz, amplitude, noise = spectrum.peaks[channel]
    usual, scatter = noise, 1 / math.sqrt(spectrum.averages)
    limit = least = GROWTH * noise
    if healthy:
        seen = healthy(hz, spectrum.cell)
        usual = np.maximum(noise, np.sqrt(np.mean(seen**2, axis=0)))
        limit = np.maximum(GROWTH * usual, BEYOND * seen.max(axis=0))
        # A faint line counts only beside clear ones, so one high excerpt need not rule it out.
        least = np.maximum(GROWTH * np.maximum(noise, np.median(seen, axis=0)), usual)
    gained = (amplitude - usual) / (scatter * noise)
    grown = (amplitude > np.minimum(least, limit)) & (gained > FAINT)
    # A weak healthy line, lifted by the noise, must not pass for one that has grown.
    clear = (gained > CLEAR) & (amplitude > limit + scatter * noise)
    surprise = _surprise((amplitude / noise) ** 2, spectrum.averages)
    columns = (column[grown].tolist() for column in (hz, amplitude, usual, clear, surprise))
    return Lines(tuple(map(Line, *columns)), spectrum.cell, float(spectrum.frequencies[-1]))


def _surprise(ratio: Floats, averages: float) -> Floats:
    """Minus the log of the chance that noise exceeds `ratio` times its mean power.

    Averaged noise power has a gamma distribution, and this is the leading term of its tail.
    """
    total = averages * ratio
    return total - (averages - 1) * np.log(total + 1) + math.lgamma(averages)


def added(lines: Iterable[Line]) -> float:
    """The RMS that these lines have gained together."""
    return math.sqrt(sum(line.added**2 for line in lines) / 2)
