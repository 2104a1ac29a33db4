"""The plain spectrum and the envelope spectrum, finer than the detectors' frames."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from shaftwatch.detectors.tick import Floats

SEGMENT_SECONDS = 2
"""Long enough to part a bearing's line from a harmonic, too short for the speed to wander far."""
SHORTEST_SECONDS = 0.25
BINS_PER_CELL = 2
"""Zero padding. A cell is the true resolution, one over the segment's duration."""
NOISE_CELLS = 1.5
"""The noise bandwidth of a Hann window."""
FLOOR_CELLS = 32
"""The floor is a running median of this width, which a line of four cells hardly moves."""
FAINT = 1.4
"""A peak counts if it is higher than the noise by this many times the noise's amplitude.

In a single segment noise alone does that in one cell out of 300. Averaging lowers the bar.
"""
LOWEST_CELLS = 3
"""Below this a line cannot be told from an offset."""
RINGING_ABOVE = 500
"""Impacts ring above this many Hz, and the rotor's own large lines lie below."""


@dataclass(frozen=True)
class Spectrum:
    power: Floats
    """Shaped (channels, bins), and scaled so that a line's peak is its squared amplitude."""
    cell: float
    """The resolution in Hz."""
    averages: float
    """How many independent segments are in it."""

    @cached_property
    def frequencies(self) -> Floats:
        return np.arange(self.power.shape[1], dtype=np.float64) * (self.cell / BINS_PER_CELL)

    @cached_property
    def floor(self) -> Floats:
        """The mean power of the noise under the lines. It is never zero."""
        cells = self.power[:, ::BINS_PER_CELL]
        width = min(FLOOR_CELLS, cells.shape[1])
        windows = sliding_window_view(cells, width, axis=1)[:, :: max(1, width // 2)]
        medians = np.sort(windows)[..., width // 2]
        centres = (np.arange(medians.shape[1]) + 1) * (width // 2) * self.cell
        floor: Floats = np.array([np.interp(self.frequencies, centres, row) for row in medians])
        # The median of a chi-squared variable lies this far under its mean.
        floor /= (1 - 1 / (9 * self.averages)) ** 3
        # Rounding leaves lines of its own, some 100 dB under the highest.
        return floor.clip(1e-9 * self.power.max(axis=1, keepdims=True) + 1e-200)

    @cached_property
    def peaks(self) -> list[Floats]:
        """For each channel three rows: the peaks' frequencies, their amplitudes, the noise's."""
        return [self._peaks(*rows) for rows in zip(self.power, self.floor, strict=True)]

    @cached_property
    def variance(self) -> Floats:
        """Of each channel's whole signal."""
        total: Floats = self.power.sum(axis=1) / (2 * NOISE_CELLS * BINS_PER_CELL)
        return total

    def _peaks(self, power: Floats, floor: Floats) -> Floats:
        inner = power[1:-1]
        high = inner > floor[1:-1] * max(1.5, 1 + FAINT / math.sqrt(self.averages)) ** 2
        bins = 1 + np.flatnonzero(high & (inner > power[:-2]) & (inner >= power[2:]))
        bins = bins[bins >= LOWEST_CELLS * BINS_PER_CELL]
        # Under a Hann window the top of a line is a parabola in the logarithm.
        left, top, right = np.log(power[bins + np.array([[-1], [0], [1]])] + 1e-6 * floor[bins])
        shift = (left - right) / (2 * (left - 2 * top + right) - 1e-12)
        amplitude = np.exp((top - (left - right) * shift / 4) / 2)
        hz = (bins + shift) * self.cell / BINS_PER_CELL
        return np.array([hz, amplitude, np.sqrt(floor[bins])])


@dataclass(frozen=True)
class Spectra:
    plain: Spectrum
    envelope: Spectrum
    """Of the squared envelope of the ringing, over its mean: a line is a depth of modulation."""
    ringing: Floats
    """Each channel's RMS in the band that the envelope is taken from."""


def measure(stretches: Iterable[Floats], rate: float, seconds: float = SEGMENT_SECONDS) -> Spectra:
    """Average over segments of `seconds`. At least one stretch must be that long."""
    length = 2 * int(seconds * rate / 2)
    window = np.hanning(length + 1)[:-1] * (4 / length)
    lowest = round(min(RINGING_ABOVE, rate / 6) / rate * length)
    plain, envelope, ringing = np.zeros(1), np.zeros(1), np.zeros(1)
    count, covered = 0, 0
    for stretch in stretches:
        covered += stretch.shape[1] * (stretch.shape[1] >= length)
        for segment in _segments(stretch, length):
            segment = segment - segment.mean(axis=1, keepdims=True)
            # Shifted down to 0 Hz, the band's analytic signal keeps its modulus.
            analytic = np.fft.ifft(np.fft.rfft(segment)[:, lowest:], length)
            squared = 2 * (analytic.real**2 + analytic.imag**2)
            mean = np.average(squared, axis=1, weights=window, keepdims=True)
            plain = plain + _power(segment * window)
            envelope = envelope + _power((squared - mean) * window)
            ringing = ringing + mean
            count += 1
    ringing /= count
    # Segments that overlap are worth less than separate ones.
    cell, averages = rate / length, min(count, 2 * covered / length - 1)
    return Spectra(
        Spectrum(plain / count, cell, averages),
        Spectrum(envelope / count / np.maximum(ringing**2, 1e-200), cell, averages),
        np.sqrt(ringing[:, 0]),
    )


def survey(samples: Floats, rate: float) -> Spectra | None:
    """The spectra of one unbroken piece, unless it is too short to have any."""
    seconds = min(SEGMENT_SECONDS, samples.shape[1] / rate)
    if seconds < SHORTEST_SECONDS or seconds * rate < 2 * FLOOR_CELLS:
        return None
    usable = np.isfinite(samples).all(axis=1, keepdims=True)
    return measure([np.where(usable, samples, 0).astype(np.float64)], rate, seconds)


def _segments(stretch: Floats, length: int) -> Iterator[Floats]:
    """Segments that overlap by about half and reach both ends."""
    spare = stretch.shape[1] - length
    if spare >= 0:
        for start in np.linspace(spare, 0, 1 + math.floor(2 * spare / length + 0.5)).astype(int):
            yield stretch[:, start : start + length]


def _power(windowed: Floats) -> Floats:
    spectrum = np.fft.rfft(windowed, BINS_PER_CELL * windowed.shape[1])
    power: Floats = spectrum.real**2 + spectrum.imag**2
    return power
