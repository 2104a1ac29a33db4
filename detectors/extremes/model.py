"""What the `extremes` detector learns: a GEV fit to each signal's segment maxima and minima.

An upper and a lower limit stand at a quantile of the fits. At another speed or load they are scaled
in proportion to the usual peak there.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from shaftwatch.config.detectors.extremes import ExtremesSettings
from shaftwatch.config.errors import LearningError
from shaftwatch.detectors.baseline.expectation import Expectation, PerExpectation
from shaftwatch.detectors.baseline.profile import Profile
from shaftwatch.detectors.baseline.rescaling import power_gain
from shaftwatch.detectors.baseline.tolerances import PAST_LEARNED_DB
from shaftwatch.detectors.extremes.batches import MOST_BATCHES, fit_in_batches
from shaftwatch.detectors.extremes.bursts import SIGNALS, Prominence, burst_limits, bursts_in
from shaftwatch.detectors.extremes.segments import choose_length, cut, multifractal_curve
from shaftwatch.detectors.tick import Floats, tick_length

SIDES = ("maxima", "minima")
LEAST_EXTREMES = 20
ENOUGH_EXTREMES = 200
"""The segment length is chosen to leave this many: two batches."""
MULTIFRACTAL_SAMPLES = 2**16
"""Enough to give the multifractal value well within its tolerance."""
HISTOGRAM_CELLS = 40
MEASURED_SEGMENTS = 16

MISMATCH = 0.1
"""Channels drift apart by up to this share, which is large in a difference that nearly cancels."""

Pieces = Sequence[tuple[NDArray[np.float32], Floats]]
"""Healthy samples, each with the matrix that turns them into signals of the usual size."""


@dataclass(frozen=True, eq=False)
class ExtremesModel:
    """Arrays are indexed by signal, then by side. Minima are negated, to be fitted as maxima.

    Sizes are those of the usual speed and load, and grow with `peaks` at any other.
    """

    segment: int
    limits: Floats
    peaks: Floats
    """See `expected_peaks`."""
    margins_db: Floats
    """How far past its limits a crossing counts. A difference moves as its channels drift apart."""
    burst_limits: Floats
    bursts: list[int]
    seconds: float
    """The bursts that learning showed, and the time in which it did."""
    gev: Floats
    """Location, scale and shape."""
    edges: Floats
    histogram: NDArray[np.int64]
    multifractal: Floats
    """See `multifractal_curve`."""
    steps: Floats
    """The divergence that each batch caused, and NaN after the last."""
    rejected: NDArray[np.bool_]

    def limits_at(self, mixing: Floats, expected: Expectation) -> tuple[Floats, list[float]]:
        """`limits` and `margins_db` at another speed and load."""
        peaks, channels = expected_peaks(expected, mixing), mixing.shape[1]
        # Both sides grow with the higher peak, or with their own where the shape has changed.
        higher = peaks.max(axis=1) / self.peaks.max(axis=1)
        limits = self.limits * np.maximum(higher[:, None], peaks / self.peaks)
        # A crossing must also pass the frequent peaks of the loudest healthy running, because
        # running that was accepted later may be too small a part of the signal to move the fit.
        past = expected.frequent_peak / limits[:channels].max(axis=1)
        seen = 20 * np.log10((np.abs(mixing) * past).max(axis=1)) + PAST_LEARNED_DB
        return limits, (np.maximum(self.margins_db, seen) + expected.line_room_db).tolist()


def expected_peaks(expected: Expectation, mixing: Floats) -> Floats:
    """Each signal's usual peak on each side, at this speed and load.

    They are measured, as a waveform's shape and how far two channels cancel depend on both.
    """
    peaks = [
        _sides(mixing @ one.samples) * math.sqrt(power_gain(one.speed, expected.speed))
        for one in expected.segments[:: -(-len(expected.segments) // MEASURED_SEGMENTS)]
    ]
    usual: Floats = np.median(peaks, axis=0)
    return np.maximum(usual, MISMATCH * np.abs(mixing) @ usual[: mixing.shape[1]])


def learn(profile: Profile, mixing: Floats, settings: ExtremesSettings) -> ExtremesModel:
    """`mixing` turns the channels into the signals: first themselves, then their differences."""
    peaks = expected_peaks(profile.usual(), mixing)
    unit = float(peaks.max())  # Fits are made in this unit, whatever that of the samples.
    gains = PerExpectation(lambda at: peaks.max(axis=1) / expected_peaks(at, mixing).max(axis=1))
    pieces = [(samples, mixing * gains[at][:, None] / unit) for samples, at in profile.stretches()]
    count = sum(piece.shape[1] for piece, _ in pieces)
    multifractal = multifractal_curve(_excerpts(pieces))
    segment = settings.segment or choose_length(multifractal, count // ENOUGH_EXTREMES)
    extremes = _extremes(pieces, segment)
    if extremes.shape[2] < LEAST_EXTREMES:
        raise LearningError(
            f"{profile.seconds:.1f} s holds {extremes.shape[2]} segments of {segment} samples, and "
            f"a fit needs {LEAST_EXTREMES}; learn longer, or shorten detectors.extremes.segment"
        )

    # As published, the quantile is that of a segment. By default it is that of a whole tick.
    chances = (
        1 if settings.form == "published" else len(SIDES) * tick_length(profile.rate) / segment
    )
    probability = settings.quantile ** (1 / max(chances, 1))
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
        limits[at] = limit = max(fit.quantile(probability), 1e-6)
        steps[at][: len(taken)], rejected[at][: len(taken)] = taken, refused
        span = min(fit.quantile(0.001), 0.5 * limit), 1.5 * limit
        histogram[at], edges[at] = np.histogram(extremes[at], HISTOGRAM_CELLS, span)
    limits *= unit

    width, channels = limits.mean(axis=1), mixing.shape[1]
    mismatch = 20 * np.log10(1 + MISMATCH * (np.abs(mixing) @ width[:channels]) / width)
    ratios = np.array(list(_prominences(profile, channels))).reshape(-1, len(SIGNALS) * channels)
    bursts = burst_limits(ratios, settings.quantile)
    return ExtremesModel(
        segment=segment,
        limits=limits,
        peaks=peaks,
        margins_db=np.maximum(mismatch, PAST_LEARNED_DB),
        burst_limits=bursts,
        bursts=bursts_in(ratios, bursts),
        seconds=profile.seconds,
        gev=gev,
        edges=edges * unit,
        histogram=histogram,
        multifractal=multifractal,
        steps=steps,
        rejected=rejected,
    )


def _prominences(profile: Profile, channels: int) -> Iterator[list[float]]:
    """Those of every healthy tick. Breaks are ignored, or each stretch would lose its start."""
    prominence, length = Prominence(profile.rate, channels), tick_length(profile.rate)
    for segment in profile.with_knocks:
        samples = segment.samples.astype(np.float64)
        for at in range(0, samples.shape[1], length):
            if ratios := prominence.push(samples[:, at : at + length].copy()):
                yield ratios


def _excerpts(pieces: Pieces) -> list[Floats]:
    """Even pieces of the learning period that hold about `MULTIFRACTAL_SAMPLES` in all."""
    spread = pieces[:: -(-len(pieces) // 8)]
    return [mixing @ piece[:, : MULTIFRACTAL_SAMPLES // len(spread)] for piece, mixing in spread]


def _extremes(pieces: Pieces, length: int) -> Floats:
    """Each segment's maximum and negated minimum, shaped (signals, sides, segments)."""
    return np.concatenate([_sides(cut(mixing @ piece, length)) for piece, mixing in pieces], axis=2)


def _sides(signals: Floats) -> Floats:
    """The maximum and the negated minimum of the last axis, as a new second axis."""
    return np.stack((signals.max(axis=-1), -signals.min(axis=-1)), axis=1)
