"""The noise floor in broad bands: the whole spectrum, its halves, its quarters and so on.

A band's level is the mean log-periodogram over it, against the expected one. These are the Haar
wavelet's scaling coefficients. Bins that hold a line are left out, as lines move with the speed.
Bands are kept in heap order: band 0 is the whole, and band n has the halves 2n + 1 and 2n + 2.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from shaftwatch.detectors.baseline.spectra import MOSTLY_NOISE, ExpectedSpectrum
from shaftwatch.detectors.baseline.tolerances import LEAST_CHANGE_DB, PAST_LEARNED_DB
from shaftwatch.detectors.jit import kernel
from shaftwatch.detectors.reductions import summed_decibels
from shaftwatch.detectors.tick import SPEED_TOLERANCE, Floats

LOWEST_HZ = 5.0
"""Below this a frame holds the high-pass filter's settling and the sensor's own drift."""
PASSBAND = 0.95
"""The share of the Nyquist frequency at which a resampler is 3 dB down."""
FINEST_BINS = 20
"""No band is narrower. A single new line would sway it."""

Edges = NDArray[np.int64]


def judged(frequencies: Floats) -> slice:
    """The bins that are judged. No line can slide into them from a resampler's roll-off."""
    highest = frequencies[-1] * PASSBAND * (1 - SPEED_TOLERANCE)
    first, last = np.searchsorted(frequencies, [LOWEST_HZ, highest])
    return slice(int(first), int(last))


class Bands:
    """Where the bands lie among the bins of a frame."""

    def __init__(self, frequencies: Floats) -> None:
        self.frequencies, span = frequencies, judged(frequencies)
        halvings = max((span.stop - span.start) // FINEST_BINS, 1).bit_length() - 1
        self.edges: Edges = np.linspace(span.start, span.stop, 2**halvings + 1).round().astype(int)
        scales = [self.edges[:: 2**halvings >> scale] for scale in range(halvings + 1)]
        self.starts = np.concatenate([edges[:-1] for edges in scales])
        self.stops = np.concatenate([edges[1:] for edges in scales])


@dataclass(frozen=True, eq=False)
class ExpectedBands:
    scale: Floats
    """For each bin, 1 over its expected power, or 0 if it holds a line."""
    bins: Floats
    """How many bins count, for each channel and band."""
    limits: Floats
    """The least rise and the least fall that matter in dB, shaped (2, channels, bands)."""
    room_db: float
    """How many dB of those limits allow for what learning cannot have shown."""

    @classmethod
    def of(
        cls, bands: Bands, spectrum: ExpectedSpectrum, learned: Iterable[Floats], room_db: float
    ) -> Self:
        scale = (spectrum.noise > MOSTLY_NOISE) / spectrum.mean
        counts = np.pad(np.cumsum(scale > 0, axis=1, dtype=np.float64), ((0, 0), (1, 0)))
        seen = np.array([band_levels(one, spectrum.dead, scale, bands.edges) for one in learned])
        furthest = np.array([seen.max(axis=0), -seen.min(axis=0)])
        limits = np.maximum(furthest + PAST_LEARNED_DB, LEAST_CHANGE_DB) + room_db
        return cls(scale, counts[:, bands.stops] - counts[:, bands.starts], limits, room_db)


@kernel
def band_levels(spectrum: Floats, dead: Floats, scale: Floats, edges: Edges) -> Floats:
    """The mean dB of each band over its expected level, shaped (channels, bands)."""
    finest = len(edges) - 1
    sums, counts = np.empty((len(spectrum), 2 * finest - 1)), np.empty(2 * finest - 1)
    ratios, counted = np.empty(spectrum.shape[1]), np.empty(spectrum.shape[1])
    for row in range(len(spectrum)):
        total, power, added, per_power = sums[row], spectrum[row], dead[row], scale[row]
        for i in range(len(ratios)):
            ratios[i] = (power[i] + added) * per_power[i] if per_power[i] else 1.0
            counted[i] = per_power[i] > 0
        for band in range(finest):
            low, high = edges[band], edges[band + 1]
            total[finest - 1 + band] = summed_decibels(ratios[low:high])
            counts[finest - 1 + band] = counted[low:high].sum()
        for band in range(finest - 2, -1, -1):
            total[band] = total[2 * band + 1] + total[2 * band + 2]
            counts[band] = counts[2 * band + 1] + counts[2 * band + 2]
        for band in range(len(total)):
            total[band] /= max(counts[band], FINEST_BINS / 2)
    return sums
