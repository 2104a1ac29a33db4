"""Peak picking: the sharp lines of a frame, from which the shaft's speed is read.

The channels' signal-to-noise ratios are averaged first, since a shaft's lines are common to all.
`interpolate_peak` and `nearest` also serve the finer, per-channel spectra of the diagnosis.
"""

import math
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from shaftwatch.detectors.frontend.frames import smoothed, surroundings
from shaftwatch.detectors.jit import kernel
from shaftwatch.detectors.reductions import highest
from shaftwatch.detectors.tick import Floats

PLAIN_DB = 8.0
"""A height over the floor that noise does not reach in the mean of a few frames."""
FAINT_DB = 5.0
"""A height that noise reaches in about one bin in a hundred of a single frame."""
NOISE_RATIO = 1.4
"""The mean power of noise over its `surroundings`, which are a harmonic mean and so lower."""
LOWEST_CELLS = 3
"""Below this many times a spectrum's resolution, a line cannot be told from offset and drift."""
DYNAMIC_RANGE = 1e-6
"""What lies 60 dB under the strongest line is leakage, rounding or a dead band."""
MAINS_HZ = (50.0, 60.0)
MAINS_TOLERANCE = 0.003


class Peaks(NamedTuple):
    """The peaks of one frame, in ascending order of frequency."""

    table: Floats
    """Shaped (3, peaks), with a row each for `hz`, `db` and `power`."""
    cell: float
    """The width of the spectrum's bins, in Hz."""

    @classmethod
    def of(cls, spectrum: Floats, cell: float, least_db: float = PLAIN_DB) -> Self:
        """From power shaped (channels, bins). Channels that are NaN or silent are passed over."""
        return cls(_find(spectrum, cell, 10 ** (least_db / 10)), cell)

    def where(self, chosen: NDArray[np.bool_] | NDArray[np.intp]) -> Self:
        return type(self)(np.ascontiguousarray(self.table[:, chosen]), self.cell)

    @property
    def hz(self) -> Floats:
        return np.asarray(self.table[0])

    @property
    def db(self) -> Floats:
        """How far each stands over the noise beside it."""
        return np.asarray(self.table[1])

    @property
    def power(self) -> Floats:
        return np.asarray(self.table[2])

    @property
    def hum(self) -> NDArray[np.bool_]:
        """Which of them could be harmonics of the mains."""
        slack = MAINS_TOLERANCE * self.hz + self.cell / 10
        misses = [np.abs(self.hz - np.rint(self.hz / mains) * mains) for mains in MAINS_HZ]
        near: NDArray[np.bool_] = np.minimum(*misses) < slack
        return near


def nearest(peaks: Floats, hz: Floats) -> NDArray[np.intp]:
    """For each of `hz`, the index of the nearest of `peaks`, which are ascending and not empty."""
    return np.searchsorted((peaks[1:] + peaks[:-1]) / 2, hz)


@kernel
def interpolate_peak(before: float, top: float, after: float) -> tuple[float, float]:
    """Gaussian interpolation: a parabola through the logarithms of a peak's three bins of power.

    Returns the peak's offset from the middle bin, in bins, and its power there.
    """
    left, right = math.log(top / before), math.log(top / after)
    offset = (left - right) / (left + right) / 2 if left + right else 0.0
    return offset, top * math.exp((left - right) * offset / 4)


@kernel
def _find(frame: Floats, cell: float, least: float) -> Floats:
    """The `table` of local maxima whose mean power ratio to the noise exceeds `least`."""
    spectrum, (channels, bins) = smoothed(frame), frame.shape
    gains, prominence = np.zeros((channels, bins)), np.zeros(bins)
    weights, usable = np.ones(bins), 0
    weights[:LOWEST_CELLS] = 0
    for c in range(channels):
        power, gain, strongest = spectrum[c], gains[c], highest(spectrum[c, LOWEST_CELLS:])
        if math.isnan(power[0]) or not strongest:
            continue
        usable += 1
        noise = surroundings(power + strongest * DYNAMIC_RANGE, weights)
        for i in range(bins):
            gain[i] = 1 / (NOISE_RATIO * noise[i])
            prominence[i] += power[i] * gain[i]
    found, count = np.empty((3, bins)), 0
    for i in range(LOWEST_CELLS, bins - 2):
        if prominence[i] <= least * usable:
            continue
        before = after = total = 0.0
        for c in range(channels):
            if gains[c, i]:
                before += spectrum[c, i - 1] * gains[c, i]
                after += spectrum[c, i + 1] * gains[c, i]
                total += spectrum[c, i]
        if before < prominence[i] >= after:
            found[0, count] = cell * (i + interpolate_peak(before, prominence[i], after)[0])
            found[1, count], found[2, count] = 10 * math.log10(prominence[i] / usable), total
            count += 1
    return found[:, :count].copy()
