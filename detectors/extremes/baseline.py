"""What the `extremes` detector learns."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from shaftwatch.config.detectors.extremes import ExtremesSettings
from shaftwatch.config.errors import LearningError
from shaftwatch.detectors.extremes.batches import MOST_BATCHES, fit_in_batches
from shaftwatch.detectors.extremes.segments import choose_length, cut, multifractal_curve
from shaftwatch.detectors.model import Healthy, Model
from shaftwatch.detectors.tick import Floats, tick_length

SIDES = ("maxima", "minima")
LEAST_EXTREMES = 20
ENOUGH_EXTREMES = 200
"""The segment length is chosen to leave this many: two batches."""
MULTIFRACTAL_SAMPLES = 2**16
"""Enough to give the multifractal value well within its tolerance."""
HISTOGRAM_CELLS = 40

MATTERS_DB = 3.0
"""A large crossing is this far over the peaks that healthy ticks reach often..."""
OFTEN = 0.75
"""...which are this quantile of them..."""
LEAST_MARGIN_DB = 2.0
"""...and at least this far past its limit. A tone that drifts by 5 % crosses in every segment."""
UNSEEN_DB_SECONDS = 5.0
"""Over the seconds learned, the room for what they did not show: 1 dB after 5 s."""
MISMATCH = 0.1
"""Channels drift apart by up to this share, which is large in a difference that nearly cancels."""


@dataclass(frozen=True, eq=False)
class ExtremesModel(Model):
    """Arrays are indexed by signal, then by side. Minima are negated, to be fitted as maxima."""

    segment: int
    limits: Floats
    margin: Floats
    """The dB past a limit from which a crossing is large."""
    large_share: Floats
    """The share of healthy ticks with a large crossing."""
    gev: Floats
    """Location, scale and shape."""
    edges: Floats
    histogram: NDArray[np.int64]
    multifractal: Floats
    """See `multifractal_curve`."""
    steps: Floats
    """The divergence that each batch caused, and NaN after the last."""
    rejected: NDArray[np.bool_]


def learn(
    healthy: Healthy, mixing: Floats, channels: Sequence[str], settings: ExtremesSettings
) -> ExtremesModel:
    """`mixing` turns the channels into the signals: first themselves, then their differences."""
    samples = round(healthy.seconds * healthy.rate)
    unit = _unit(healthy, channels)
    multifractal = multifractal_curve([mixing @ piece / unit for piece in _excerpts(healthy)])
    segment = settings.segment or choose_length(multifractal, samples // ENOUGH_EXTREMES)
    extremes = _extremes(healthy, mixing, segment) / unit
    if extremes.shape[2] < LEAST_EXTREMES:
        raise LearningError(
            f"{healthy.seconds:.1f} s holds {extremes.shape[2]} segments of {segment} samples, and "
            f"a fit needs {LEAST_EXTREMES}; learn longer, or shorten detectors.extremes.segment"
        )

    shape = extremes.shape[:2]
    limits, gev = np.empty(shape), np.empty((*shape, 3))
    edges = np.empty((*shape, HISTOGRAM_CELLS + 1))
    histogram = np.empty((*shape, HISTOGRAM_CELLS), np.int64)
    steps = np.full((*shape, MOST_BATCHES), np.nan)
    rejected = np.zeros(steps.shape, np.bool_)
    for at in np.ndindex(shape):
        fit, taken, refused = fit_in_batches(extremes[at], settings.form == "published")
        gev[at] = fit.location * unit, fit.scale * unit, fit.shape
        # The difference of two equal channels is zero, and its limits must not be.
        limits[at] = limit = max(fit.quantile(settings.quantile), 1e-6)
        steps[at][: len(taken)], rejected[at][: len(taken)] = taken, refused
        span = min(fit.quantile(0.001), 0.5 * limit), 1.5 * limit
        histogram[at], edges[at] = np.histogram(extremes[at], HISTOGRAM_CELLS, span)
    limits *= unit

    peaks = (_extremes(healthy, mixing, tick_length(healthy.rate)) / limits[..., None]).max(axis=1)
    width = limits.mean(axis=1)
    mismatch = 1 + MISMATCH * (np.abs(mixing) @ width[: len(channels)]) / width
    often = np.maximum(np.quantile(peaks, OFTEN, axis=1), 1e-6)
    margin = np.maximum(20 * np.log10(often) + MATTERS_DB, 20 * np.log10(mismatch))
    margin = np.maximum(margin, LEAST_MARGIN_DB) + UNSEEN_DB_SECONDS / healthy.seconds
    large = (peaks >= 10 ** (margin[:, None] / 20)).sum(axis=1)
    return ExtremesModel(
        segment=segment,
        limits=limits,
        margin=margin,
        large_share=(large + 1) / (peaks.shape[1] + 2),  # Never zero: Laplace's rule.
        gev=gev,
        edges=edges * unit,
        histogram=histogram,
        multifractal=multifractal,
        steps=steps,
        rejected=rejected,
    )


def _unit(healthy: Healthy, channels: Sequence[str]) -> float:
    """The loudest channel's deviation. Fits are made in this unit, whatever that of the samples."""
    if not healthy.stretches:
        raise LearningError("there is no steady running to learn from; learn longer")
    deviations = np.median([stretch.std(axis=1) for stretch in healthy], axis=0)
    for name, deviation in zip(channels, deviations, strict=True):
        if not deviation > 0:
            raise LearningError(f"channel {name} is constant; check its sensor and cable")
    return float(deviations.max())


def _excerpts(healthy: Healthy) -> list[Floats]:
    """Even pieces of the learning period that hold about `MULTIFRACTAL_SAMPLES` in all."""
    spread = healthy.stretches[:: -(-len(healthy.stretches) // 8)]
    return [piece[:, : MULTIFRACTAL_SAMPLES // len(spread)].astype(np.float64) for piece in spread]


def _extremes(healthy: Healthy, mixing: Floats, length: int) -> Floats:
    """Each segment's maximum and negated minimum, shaped (signals, sides, segments)."""
    segments = (cut(mixing @ stretch, length) for stretch in healthy)
    return np.concatenate([np.stack((s.max(2), -s.min(2)), axis=1) for s in segments], axis=2)
