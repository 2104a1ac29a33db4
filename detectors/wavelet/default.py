"""The wavelet model for months of running: coarse scales, each coefficient judged by itself.

The Haar wavelet's scaling coefficients are the mean log-periodogram over the whole spectrum, its
halves, its quarters and so on. Each is a band that a message can name, and has a direction. At
these scales the prior is far wider than the noise, so the posterior mean is the sample mean.

Bands are kept in heap order: band 0 is the whole, and band n has the halves 2n + 1 and 2n + 2.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from shaftwatch.detectors.jit import kernel
from shaftwatch.detectors.spectral.detector import Explanation, Watch
from shaftwatch.detectors.spectral.movement import FURTHEST_MOVE, leakage, raised
from shaftwatch.detectors.spectral.periodograms import (
    DRIFT_DB,
    dead_level,
    for_plot,
    judged,
    normal_quantile,
    without_knocks,
)
from shaftwatch.detectors.tick import Floats
from shaftwatch.detectors.wavelet.model import DB, MOST_BANDS, WaveletModel, name_bands
from shaftwatch.detectors.wavelet.posterior import NOISE_VARIANCE

FINEST_BINS = 20
"""No band is narrower. A single line would sway it, and lines are for `spectrum`."""

WEIGHT = 1 / 8
"""Of a new frame in the running average: a time constant of 2 s."""

SLEW_DB = 6.0
"""A frame counts as at most this far from the average it joins, so a knock adds about 2 dB."""

LEAST_MARGIN_DB = 1.5
"""Beyond healthy drift, however steady the band: halfway on to a doubled amplitude."""

PAST_LEARNED_DB = 2.0
"""How far a limit stands beyond the extreme of the average while learning."""

CORRELATION = 1.8
"""The Hann window and the overlap tie bins together, which raises a mean's variance this much."""

TRIAL_SPEEDS = 21
"""An odd number, so that the baseline's own is among them."""

Edges = NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class Scales(WaveletModel):
    """Levels are in dB, one for each band."""

    floor: Floats
    """The power added to each bin, to hide dead bands and the sidelobes of strong lines."""
    usual: Floats
    """The highest and the lowest mean at any speed within the tolerance."""
    limits: Floats
    """The upper and the lower."""

    @classmethod
    def learn(cls, frames: Floats, frequencies: Floats, risk: float) -> Self:
        edges, frames = _edges(frequencies), without_knocks(frames)
        lines = raised(frames.mean(axis=0, keepdims=True), FURTHEST_MOVE)
        floor = dead_level(frames) + leakage(lines, smoothed=False)[0]
        levels = np.array([_levels(frame, floor, edges) for frame in frames])
        mean = levels.mean(axis=0)

        starts, stops = _bands(edges)
        of_noise = DB**2 * NOISE_VARIANCE * CORRELATION / (stops - starts)
        variance = np.maximum(levels.var(axis=0, ddof=1), of_noise)
        # The predictive variance of equation 16, for an average in place of one frame.
        deviation = np.sqrt(variance * (WEIGHT / (2 - WEIGHT) + 1 / len(frames)))
        by_chance = normal_quantile(risk / (2 * len(mean))) * deviation
        allowed = DRIFT_DB + np.maximum(by_chance, LEAST_MARGIN_DB)

        seen = _averages(levels, mean) - mean
        above = np.maximum(allowed, seen.max(axis=0) + PAST_LEARNED_DB)
        below = np.minimum(-allowed, seen.min(axis=0) - PAST_LEARNED_DB)
        usual = mean + _moved_by_speed(frames, floor, edges)
        return cls(mean, floor, usual, usual + np.array([above, below]))

    def watch(self, frequencies: Floats) -> Watch:
        return _BandWatch(self, frequencies)


class _BandWatch(Watch):
    def __init__(self, model: Scales, frequencies: Floats) -> None:
        self._model, self._edges = model, _edges(frequencies)
        self._from_hz, self._to_hz = frequencies[np.array(_bands(self._edges))]
        self._average, self._latest = model.mean.copy(), model.mean
        self._evidence = np.zeros_like(model.usual)
        self._begun = False

    def take(self, frame: Floats, speed_ratio: float) -> tuple[float, ...]:
        model, self._begun = self._model, True
        self._latest = _levels(frame, model.floor, self._edges)
        _absorb(self._latest, self._average)
        return _weigh(self._average, model.usual, model.limits, self._evidence)

    def explain(self, quieter: bool) -> Explanation:
        """Name the bands with the most evidence that do not overlap."""
        evidence, low, high = self._evidence[int(quieter)].copy(), self._from_hz, self._to_hz
        # The average lags behind a change, so the latest frame tells its size.
        furthest = np.minimum if quieter else np.maximum
        moves = furthest(self._average, self._latest) - self._model.mean
        bands: list[tuple[float, float, float]] = []
        while len(bands) < MOST_BANDS and evidence[worst := evidence.argmax()] >= 1:
            bands.append((low[worst], high[worst], moves[worst]))
            evidence[(low < high[worst]) & (high > low[worst])] = 0
        return name_bands(bands)

    def view(self) -> dict[str, Any]:
        model, finest = self._model, slice(len(self._edges) - 2, None)
        firsts = 2 ** np.arange(len(self._average).bit_length()) - 1
        scores = np.maximum.reduceat(self._evidence.max(axis=0), firsts).clip(0)
        return {
            "scale_hz": (self._to_hz - self._from_hz)[firsts].round().tolist(),
            "score": scores.round(3).tolist() if self._begun else None,
            "hz": for_plot((self._from_hz + self._to_hz)[finest] / 2),
            "mean": for_plot(model.mean[finest]),
            "upper": for_plot(model.limits[0, finest]),
            "lower": for_plot(model.limits[1, finest], np.minimum),
            "now": for_plot(self._average[finest]) if self._begun else None,
        }


def _edges(frequencies: Floats) -> Edges:
    """The bins at which the finest bands meet. Their number is a power of two."""
    span = judged(frequencies)
    halvings = max((span.stop - span.start) // FINEST_BINS, 1).bit_length() - 1
    return np.linspace(span.start, span.stop, 2**halvings + 1).round().astype(np.int64)


def _bands(edges: Edges) -> tuple[Edges, Edges]:
    """The first bin of every band, and the bin after its last."""
    finest = len(edges) - 1
    scales = [edges[:: finest >> scale] for scale in range(finest.bit_length())]
    return np.concatenate([e[:-1] for e in scales]), np.concatenate([e[1:] for e in scales])


def _averages(levels: Floats, mean: Floats) -> Floats:
    """The running average after each learning frame."""
    average, history = mean.copy(), np.empty_like(levels)
    for index, level in enumerate(levels):
        _absorb(level, average)
        history[index] = average
    return history


def _moved_by_speed(frames: Floats, floor: Floats, edges: Edges) -> Floats:
    """The most that each band gains and loses when the speed moves lines across its edges."""
    typical, bins = np.exp(np.log(frames + floor).mean(axis=0)), np.arange(len(floor))
    ratios = 1 + np.linspace(-FURTHEST_MOVE, FURTHEST_MOVE, TRIAL_SPEEDS)
    moved = typical.take(np.rint(bins / ratios[:, None]).astype(int), mode="clip")
    levels = np.array([_levels(spectrum, 0 * floor, edges) for spectrum in moved])
    change = levels - levels[TRIAL_SPEEDS // 2]
    return np.array([change.max(axis=0), change.min(axis=0)])


@kernel
def _levels(frame: Floats, floor: Floats, edges: Edges) -> Floats:
    """The mean log-periodogram of every band, in dB, with Euler's constant added (equation 4)."""
    finest = len(edges) - 1
    levels = np.empty(2 * finest - 1)
    for band in range(finest):
        total = 0.0
        for i in range(edges[band], edges[band + 1]):
            total += np.log(frame[i] + floor[i])
        width = edges[band + 1] - edges[band]
        levels[finest - 1 + band] = DB * (total / width + np.euler_gamma)
    for band in range(finest - 2, -1, -1):
        levels[band] = (levels[2 * band + 1] + levels[2 * band + 2]) / 2
    return levels


@kernel
def _absorb(levels: Floats, average: Floats) -> None:
    for band in range(len(levels)):
        average[band] += WEIGHT * min(max(levels[band] - average[band], -SLEW_DB), SLEW_DB)


@kernel
def _weigh(average: Floats, usual: Floats, limits: Floats, out: Floats) -> tuple[float, float]:
    """How far each band has gone from its usual level to each limit; and the most, each way."""
    rise = fall = 0.0
    for band in range(len(average)):
        for side in range(2):
            gone = average[band] - usual[side, band]
            out[side, band] = gone / (limits[side, band] - usual[side, band])
        rise, fall = max(rise, out[0, band]), max(fall, out[1, band])
    return rise, fall
