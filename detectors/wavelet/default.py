"""The wavelet model for months of running: coarse scales, each coefficient judged by itself.

The coefficients are the Haar wavelet's, which `baseline.bands` measures. Each is a band that a
message can name, and has a direction. At these scales the prior is far wider than the noise, so the
posterior mean is the sample mean.
"""

from dataclasses import dataclass
from functools import partial
from typing import Any, Self

import numpy as np

from shaftwatch.detectors.baseline.averages import MEDIUM_FRAMES
from shaftwatch.detectors.baseline.bands import FINEST_BINS, band_levels
from shaftwatch.detectors.baseline.comparison import Compared, Residual
from shaftwatch.detectors.baseline.expectation import Expectation, PerExpectation
from shaftwatch.detectors.baseline.profile import Profile
from shaftwatch.detectors.baseline.tolerances import DRIFT_DB
from shaftwatch.detectors.jit import kernel
from shaftwatch.detectors.periodogram.detector import (
    FALL,
    MOST_LISTED,
    Explanation,
    PeriodogramModel,
    Watch,
)
from shaftwatch.detectors.periodogram.figures import decibels, for_plot, normal_quantile
from shaftwatch.detectors.tick import Floats
from shaftwatch.detectors.wavelet.explanation import DB, name_bands

BIN_VARIANCE = 0.7 * DB**2
"""The variance in dB² of a band of smoothed noise in one frame, times the band's number of bins."""


@dataclass(frozen=True, eq=False)
class Scales(PeriodogramModel):
    variance: Floats
    """The variance of each band's level in a healthy frame, in dB²."""
    deviations: float
    """The standard deviations at which a band is over its limit."""

    @classmethod
    def fit(cls, profile: Profile, row: int, risk: float) -> Self:
        edges, levels, frames = profile.bands.edges, [], []
        for segment, expected in profile.examples():
            mean, dead = segment.hertz, expected.hertz.dead
            spectrum = mean.fixed.astype(np.float64)
            levels.append(band_levels(spectrum, dead, expected.floor.scale, edges)[row])
            frames.append(mean.frames)
        # A robust deviation: the median absolute difference of successive Gaussian values is
        # 0.954 σ. Differences ignore slow drift, and the median ignores changes of load.
        steps = np.abs(np.diff(levels, axis=0, append=levels[:1]))
        variance = (np.median(steps, axis=0) / 0.954) ** 2 * np.mean(frames)
        return cls(variance, normal_quantile(risk / (2 * len(variance))))

    def limits(self, row: int, expected: Expectation) -> Floats:
        """The rise and the fall of each band, in dB, that neither drift nor chance explains."""
        of_noise = BIN_VARIANCE / np.maximum(expected.floor.bins[row], FINEST_BINS / 2)
        # The predictive variance of equation 16, for an average in place of one frame.
        share = 1 / MEDIUM_FRAMES + 1 / expected.hertz.frames
        by_chance = self.deviations * np.sqrt(np.maximum(self.variance, of_noise) * share)
        limits: Floats = np.maximum(
            expected.floor.limits[:, row], DRIFT_DB + by_chance + expected.floor.room_db
        )
        return limits

    def watch(self, row: int, expected: Expectation) -> Watch:
        return _BandWatch(self, row, expected)


class _BandWatch(Watch):
    def __init__(self, model: Scales, row: int, expected: Expectation) -> None:
        super().__init__(row, expected)
        bands = expected.bands
        self._from_hz, self._to_hz = bands.frequencies[[bands.starts, bands.stops]]
        self._limits = PerExpectation(partial(model.limits, row))
        self._evidence = np.zeros_like(self._limits[expected])
        self._residual: Residual | None = None

    def take(self, tick: Compared, residual: Residual) -> tuple[float, ...]:
        self._residual = residual
        return _weigh(residual.mean_bands, self.row, self._limits[self.expected], self._evidence)

    def explain(self, measure: int) -> Explanation:
        """Name the bands with the most evidence that do not overlap."""
        assert self._residual
        evidence, low, high = self._evidence[measure].copy(), self._from_hz, self._to_hz
        # The average lags behind a rise, so quote the latest frame if that is higher.
        mean, now = self._residual.mean_bands[self.row], self._residual.bands[self.row]
        moves = mean if measure == FALL else np.maximum(mean, now)
        bands: list[tuple[float, float, float]] = []
        while len(bands) < MOST_LISTED and evidence[worst := evidence.argmax()] >= 1:
            bands.append((low[worst], high[worst], moves[worst]))
            evidence[(low < high[worst]) & (high > low[worst])] = 0
        return name_bands(bands)

    def view(self) -> dict[str, Any]:
        edges, residual = self.expected.bands.edges, self._residual
        finest = slice(len(edges) - 2, None)
        firsts = 2 ** np.arange(len(self._from_hz).bit_length()) - 1
        scores = np.maximum.reduceat(self._evidence.max(axis=0), firsts).clip(0)
        usual = decibels(self.expected.hertz.mean[self.row, : edges[-1]])
        mean = np.add.reduceat(usual, edges[:-1]) / np.diff(edges)
        rise, fall = self._limits[self.expected][:, finest]
        return {
            "scale_hz": (self._to_hz - self._from_hz)[firsts].round().tolist(),
            "score": scores.round(3).tolist() if residual else None,
            "hz": for_plot((self._from_hz + self._to_hz)[finest] / 2),
            "mean": for_plot(mean),
            "upper": for_plot(mean + rise),
            "lower": for_plot(mean - fall, np.minimum),
            "now": for_plot(mean + residual.mean_bands[self.row, finest]) if residual else None,
        }


@kernel
def _weigh(means: Floats, row: int, limits: Floats, out: Floats) -> tuple[float, float]:
    """Fill `out`, (2, bands), with each band's rise and fall over its limit; return both maxima."""
    rise = fall = 0.0
    for band in range(means.shape[1]):
        out[0, band] = means[row, band] / limits[0, band]
        out[1, band] = -means[row, band] / limits[1, band]
        rise, fall = max(rise, out[0, band]), max(fall, out[1, band])
    return rise, fall
