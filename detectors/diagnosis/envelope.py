"""Envelope analysis: the squared envelope spectrum of a band, whose lines are rates of impacts.

The signal is first prewhitened, so that a faint resonance counts as much as a loud one. The shaft's
harmonics are clipped to near the noise, and other tones far enough that two of them do not beat
like impacts. The envelope is the modulus of the band's analytic signal (Hilbert demodulation), and
the band is chosen from a bank of halves, quarters and eighths, as in a kurtogram.
"""

import math
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from scipy.fft import ifft, rfft

from shaftwatch.detectors.diagnosis.growth import WANDER
from shaftwatch.detectors.diagnosis.spectra import Spectrum, fast_length, measure
from shaftwatch.detectors.frontend.frames import power_of
from shaftwatch.detectors.tick import Floats

RINGING_ABOVE = 500
"""Impacts ring above this many Hz, and the rotor's own large lines lie below."""
NARROWEST_HZ = 300
"""A band must be wider than the rate of the impacts to show them."""
SPLITS = (2, 4, 8)
SYNCHRONOUS = 3
"""The shaft's harmonics are cut down to this many times the amplitude of the noise."""
TONE = 0.01
"""Any other bin is cut down to this share of the noise's power in its band."""
TAPER = 0.03
"""The share of the signal that is faded at each end, so that tones do not leak."""
LEVEL_STEPS = 8
"""The level is followed in this many steps to a segment, so that a jump or a blow is evened out."""


class Band(NamedTuple):
    low: float
    high: float


def bank(rate: float) -> list[Band]:
    """The filter bank: the whole band in which impacts may ring, then half-overlapping parts."""
    whole = Band(min(RINGING_ABOVE, rate / 6), rate / 2)
    widths = [(split, (whole.high - whole.low) / split) for split in SPLITS]
    return [whole] + [
        Band(whole.low + step * width / 2, whole.low + (step + 2) * width / 2)
        for split, width in widths
        if width >= NARROWEST_HZ
        for step in range(2 * split - 1)
    ]


class Envelopes:
    """The envelope spectra of samples shaped (channels, n), each made on first use.

    A line's amplitude is a depth of modulation, with no unit. `shaft` is in Hz, or 0 if unknown.
    """

    def __init__(self, samples: Floats, rate: float, plain: Spectrum, shaft: float) -> None:
        count = samples.shape[1]
        length = fast_length(count)
        spectrum = rfft((samples - samples.mean(axis=1, keepdims=True)) * _taper(count), length)
        hz = np.fft.rfftfreq(length, 1 / rate)
        floor = np.array([np.interp(hz, plain.frequencies, row) for row in plain.floor])
        noise = np.sqrt(floor * count * rate / plain.cell / 6)
        apart = np.abs(hz - shaft * np.rint(hz / shaft)) if shaft else np.inf
        most = np.where(apart < plain.cell + WANDER * hz, SYNCHRONOUS, len(hz))
        gain = 1 / np.maximum(noise, np.abs(spectrum) / most)
        self._flat = (spectrum * gain).astype(np.complex64)
        self._step, self._filled, self._segment = rate / length, count / length, 1 / plain.cell
        self._spectra: dict[Band, Spectrum] = {}
        self.bands = bank(rate)

    def spectrum(self, band: Band) -> Spectrum:
        if band not in self._spectra:
            self._spectra[band] = measure(*self._envelope(band), self._segment)
        return self._spectra[band]

    @cached_property
    def most_impulsive(self) -> list[Band]:
        """For each channel the band of the highest kurtosis."""
        spreads = [self._envelope(band)[0].var(axis=1) for band in self.bands]
        return [self.bands[index] for index in np.argmax(spreads, axis=0)]

    def _envelope(self, band: Band) -> tuple[Floats, float]:
        """The squared envelope over its own slow level, and its sample rate."""
        bins = self._flat[:, round(band.low / self._step) : round(band.high / self._step)]
        most = max(SYNCHRONOUS, math.sqrt(TONE * bins.shape[1]))
        bins = bins * (most / np.maximum(most, np.abs(bins)))
        length = fast_length(math.ceil(1.5 * bins.shape[1]))
        # Shifted down to 0 Hz, the band's analytic signal keeps its modulus.
        squared = power_of(ifft(bins, length), round(length * self._filled))
        rate = length * self._step
        return squared / _level(squared, round(rate * self._segment / LEVEL_STEPS)), rate


@lru_cache(2)
def _taper(count: int) -> Floats:
    """A Tukey window of `count` samples."""
    ends = np.minimum(np.arange(count), np.arange(count)[::-1]) / (TAPER * count)
    return np.asarray(np.sin(np.pi / 2 * ends.clip(0, 1)) ** 2)


def _level(squared: Floats, step: int) -> Floats:
    """The slow level of each row: a triangular moving average, interpolated from every `step`."""
    count = squared.shape[1]
    steps = max(2, round(count / max(step, 1)))
    edges = np.arange(steps + 1) * count // steps
    means = np.add.reduceat(squared, edges[:-1], axis=1) / np.diff(edges)
    padded = np.hstack([means[:, :1], means, means[:, -1:]])
    smooth = (padded[:, :-2] + 2 * means + padded[:, 2:]) / 4 + 1e-200
    centres, times = (edges[:-1] + edges[1:]) / 2, np.arange(count, dtype=np.float64)
    return np.array([np.interp(times, centres, row) for row in smooth])
