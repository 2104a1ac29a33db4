"""The lines of a spectrum that stand out of its noise and above the baseline."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from shaftwatch.detectors.diagnosis.spectra import BINS_PER_CELL, FAINT, NOISE_CELLS, Spectrum
from shaftwatch.detectors.tick import Floats

GROWTH = 1.5
"""A line has grown at this many times its healthy amplitude: more than a restart changes it."""
CLEAR = 2.4
"""A clear line has also gained this many times the noise's amplitude, in a single segment.

Noise alone does that in one cell out of 100,000.
"""
WANDER = 0.002
"""The share by which a line may be off its place, or smeared, as the speed wanders."""


@dataclass(frozen=True, slots=True)
class Line:
    hz: float
    amplitude: float
    usual: float
    """Its amplitude in the baseline, or with none that of the noise."""
    clear: bool

    @property
    def added(self) -> float:
        return self.amplitude - self.usual


@dataclass(frozen=True)
class Lines:
    """The lines of one spectrum of one channel, from low to high."""

    lines: tuple[Line, ...]
    cell: float
    top: float
    """The highest frequency that was looked at."""

    def __iter__(self) -> Iterator[Line]:
        return iter(self.lines)

    @cached_property
    def frequencies(self) -> Floats:
        return np.array([line.hz for line in self.lines], np.float64)

    @cached_property
    def clear(self) -> "Lines":
        return replace(self, lines=tuple(line for line in self.lines if line.clear))

    def tolerance(self, hz: Floats) -> Floats:
        return self.cell / 2 + WANDER * hz

    def match(self, hz: Floats) -> NDArray[np.intp]:
        """For each frequency the index of the line that is there, or -1. It needs some lines."""
        nearest = np.searchsorted((self.frequencies[1:] + self.frequencies[:-1]) / 2, hz)
        return np.where(np.abs(self.frequencies[nearest] - hz) <= self.tolerance(hz), nearest, -1)

    def at(self, hz: ArrayLike) -> list[Line]:
        """The lines at any of these frequencies."""
        if not self.lines:
            return []
        indices = set(self.match(np.asarray(hz, np.float64).ravel()).tolist()) - {-1}
        return [self.lines[index] for index in sorted(indices)]

    def between(self, low: float, high: float) -> list[Line]:
        return [line for line in self.lines if low <= line.hz <= high]

    def without(self, spacing: float) -> "Lines":
        """Those that are no harmonics of `spacing` Hz."""
        apart = np.abs(self.frequencies - spacing * np.rint(self.frequencies / spacing))
        kept = np.flatnonzero(apart > self.tolerance(self.frequencies))
        return replace(self, lines=tuple(self.lines[index] for index in kept))


@dataclass(frozen=True)
class Baseline:
    """A healthy spectrum, and how to lay it over the present one."""

    spectrum: Spectrum
    stretch: float
    """The present speed over the healthy one."""
    gains: Floats
    """For each channel, the factor on the healthy power that is no news about any one line."""

    def power(self, channel: int, hz: Floats, cell: float) -> Floats:
        """What a healthy machine would show at `hz` in a spectrum of resolution `cell`."""
        healthy = self.spectrum
        floor = healthy.floor[channel]
        # A line is summed over its width, since a long average smears it more than a short one.
        total = np.cumsum(healthy.power[channel] - floor) / (NOISE_CELLS * BINS_PER_CELL)
        reach = 1.5 * max(cell, healthy.cell) + WANDER * hz
        places = np.array([hz, hz / self.stretch])  # The mains' lines stay, the shaft's move.
        below, above = np.interp([places - reach, places + reach], healthy.frequencies, total)
        line = np.maximum(above - below, 0).max(axis=0)
        noise = np.interp(hz, healthy.frequencies, floor) * cell / healthy.cell
        power: Floats = (line + noise) * self.gains[channel]
        return power


def find_lines(spectrum: Spectrum, channel: int, baseline: Baseline | None = None) -> Lines:
    """The peaks that have grown, or with no baseline all of them."""
    top = min(s.frequencies[-1] for s in (spectrum, baseline.spectrum if baseline else spectrum))
    peaks = spectrum.peaks[channel]
    hz, amplitude, noise = peaks[:, peaks[0] < top]
    usual, scatter = noise, 1 / math.sqrt(spectrum.averages)
    if baseline:
        usual = np.maximum(noise, np.sqrt(baseline.power(channel, hz, spectrum.cell)))
    gained = (amplitude - usual) / (scatter * noise)
    grown = (amplitude > GROWTH * usual) & (gained > FAINT)
    # A weak healthy line, lifted by the noise, must not pass for one that has grown.
    clear = (gained > CLEAR) & (amplitude > GROWTH * usual + scatter * noise)
    columns = (column[grown].tolist() for column in (hz, amplitude, usual, clear))
    return Lines(tuple(map(Line, *columns)), spectrum.cell, float(top))


def added(lines: Iterable[Line]) -> float:
    """The RMS that these lines have gained together."""
    return math.sqrt(sum(line.added**2 for line in lines) / 2)
