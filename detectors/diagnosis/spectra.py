"""Welch spectra of some seconds of signal, with their noise floor and their peaks.

They are four or more times finer than the front end's frames, which cannot separate a bearing's
line from a harmonic of the shaft. The diagnosis, the indicators and the plots all read these.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.fft import next_fast_len, rfft

from shaftwatch.detectors.frontend.frames import power_of
from shaftwatch.detectors.frontend.peaks import LOWEST_CELLS, interpolate_peak
from shaftwatch.detectors.jit import kernel
from shaftwatch.detectors.tick import Floats

BINS_PER_CELL = 2
"""Zero padding. A cell is the true resolution, one over the segment's duration."""
NOISE_CELLS = 1.5
"""The equivalent noise bandwidth of a Hann window, in cells."""
FLOOR_CELLS = 32
"""The width of the floor's medians. A line is four cells wide, and hardly moves one."""
FAINT = 1.4
"""A peak counts if it is higher than the noise by this many times the noise's amplitude.

In a single segment noise alone does that in one cell out of 300. Averaging lowers the bar.
"""


@dataclass(frozen=True)
class Spectrum:
    power: Floats
    """Shaped (channels, bins), and scaled so that a line's peak is its squared amplitude."""
    cell: float
    """The resolution in Hz."""
    averages: float
    """How many independent segments are in it."""

    @classmethod
    def mean_of(cls, spectra: Sequence[Self]) -> Self:
        """The weighted mean of spectra of separate pieces of signal, all of one resolution."""
        averages = [one.averages for one in spectra]
        power = np.average([one.power for one in spectra], axis=0, weights=averages)
        return cls(power, spectra[0].cell, sum(averages))

    @cached_property
    def frequencies(self) -> Floats:
        return np.arange(self.power.shape[1], dtype=np.float64) * (self.cell / BINS_PER_CELL)

    @cached_property
    def floor(self) -> Floats:
        """The mean power of the noise under the lines, shaped like `power`, and never zero.

        It is the median of half-overlapping blocks of `FLOOR_CELLS`, interpolated linearly. The
        baseline's running median scatters more, so that twice as many noise peaks pass for lines.
        """
        cells = self.power[:, ::BINS_PER_CELL]
        width = min(FLOOR_CELLS, cells.shape[1])
        windows = sliding_window_view(cells, width, axis=1)[:, :: max(1, width // 2)]
        medians = np.sort(windows)[..., width // 2]
        centres = (np.arange(medians.shape[1]) + 1) * (width // 2) * self.cell
        floor: Floats = np.array([np.interp(self.frequencies, centres, row) for row in medians])
        # Wilson-Hilferty: the median of a chi-squared variable over its mean.
        floor /= (1 - 1 / (9 * self.averages)) ** 3
        # Rounding leaves lines of its own, some 100 dB under the highest.
        return floor.clip(1e-9 * self.power.max(axis=1, keepdims=True) + 1e-200)

    @cached_property
    def summed_lines(self) -> Floats:
        """The power above the floor, added up from 0 Hz in units of a line's squared amplitude."""
        return np.cumsum(self.power - self.floor, axis=1) / (NOISE_CELLS * BINS_PER_CELL)

    @cached_property
    def peaks(self) -> list[Floats]:
        """For each channel an array shaped (3, peaks): Hz, amplitude, and the floor's amplitude."""
        least = max(1.5, 1 + FAINT / math.sqrt(self.averages)) ** 2
        return [
            _find_peaks(power, floor, self.cell, least)
            for power, floor in zip(self.power, self.floor, strict=True)
        ]

    def variance(self, channel: int, low: float, high: float) -> float:
        """The signal's variance in the band from `low` to `high` Hz."""
        first, last = np.searchsorted(self.frequencies, (low, high))
        return float(self.power[channel, first:last].sum()) / (2 * NOISE_CELLS * BINS_PER_CELL)


@kernel
def _find_peaks(power: Floats, floor: Floats, cell: float, least: float) -> Floats:
    """One channel's local maxima that exceed `least` times the floor. See `Spectrum.peaks`."""
    found, count = np.empty((3, len(power) // 2)), 0
    for i in range(LOWEST_CELLS * BINS_PER_CELL, len(power) - 1):
        if power[i] > least * floor[i] and power[i - 1] < power[i] >= power[i + 1]:
            tiny = 1e-6 * floor[i]  # An empty bin has no logarithm.
            offset, top = interpolate_peak(
                power[i - 1] + tiny, power[i] + tiny, power[i + 1] + tiny
            )
            found[0, count] = (i + offset) * cell / BINS_PER_CELL
            found[1, count], found[2, count] = math.sqrt(top), math.sqrt(floor[i])
            count += 1
    return found[:, :count].copy()


def measure(samples: Floats, rate: float, seconds: float) -> Spectrum:
    """Welch's method on samples shaped (channels, n), with Hann segments of `seconds`.

    The segments overlap by about half, and are spaced so that they reach both ends.
    """
    length = min(2 * round(seconds * rate / 2), samples.shape[1] // 2 * 2)
    spare = samples.shape[1] - length
    starts = np.linspace(spare, 0, 1 + math.floor(2 * spare / length + 0.75)).astype(int)
    window, padded = _window(length), np.zeros((len(samples), BINS_PER_CELL * length))
    power = np.zeros((len(samples), BINS_PER_CELL * length // 2 + 1))
    for start in starts:
        segment = samples[:, start : start + length]
        offset = segment @ window / window.sum()
        np.multiply(segment - offset[:, None], window, out=padded[:, :length])
        power += power_of(rfft(padded), power.shape[1])
    # Segments that overlap are worth less than separate ones.
    averages = min(len(starts), 1 + 2 * spare / length)
    return Spectrum(power / len(starts), rate / length, averages)


@lru_cache(4)  # A diagnosis measures many signals of a few lengths.
def _window(length: int) -> Floats:
    return np.hanning(length + 1)[:-1] * (4 / length)


def fast_length(count: int) -> int:
    """The least even length from `count` on that the FFT is quick at."""
    return 2 * int(next_fast_len(math.ceil(count / 2), real=True))
