"""Healthy signal in segments that are short enough to have one speed and one load.

A segment that holds a knock is marked, and is left out of all that is expected of the machine.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from shaftwatch.detectors.frontend.analyser import Analyser
from shaftwatch.detectors.frontend.frames import smoothed
from shaftwatch.detectors.frontend.meter import Meter, jerk
from shaftwatch.detectors.jit import kernel
from shaftwatch.detectors.model import Motion
from shaftwatch.detectors.tick import (
    TICKS_PER_SECOND,
    Floats,
    OrderFrame,
    Tick,
    Vectors,
    tick_length,
)

HERTZ, ORDERS, IMPACTS = range(3)
"""The three spectra of a frame."""

SEGMENT_TICKS = 2 * TICKS_PER_SECOND
SEGMENT_TURNS = 36
"""A slow shaft's segments last this many turns, so that each has a few order frames."""
PASSING = 8.0
"""Noise hardly ever stands this far over its median. A line does, as it passes through a bin."""
KNOCK = 4.0
"""A segment holds a knock if a peak in it is this many times the usual one of its stretch."""
RARE = 0.25
"""Knocks in more than this share of the segments are part of how the machine runs."""


class Mean(NamedTuple):
    """A segment's mean spectrum, smoothed, and shaped (channels, bins) in its own mean speed."""

    fixed: NDArray[np.float32]
    """With the frames aligned by frequency, which keeps hum and resonances sharp."""
    moving: NDArray[np.float32]
    """With the frames aligned by order, which keeps the shaft's lines sharp."""
    frames: int


@dataclass(frozen=True, eq=False)
class Segment:
    samples: NDArray[np.float32]
    motion: Motion
    follows: "Segment | None"
    """The segment that it goes on from without a break."""
    seconds: float
    speed: float
    load: float
    hertz: Mean
    orders: Mean | None
    impacts: Mean | None
    """The spectra against frequency and against order, and that of the impacts against order."""
    levels: Floats
    """The lowest levels of any second in it, shaped (channels, the fields of `Second`)."""
    swell: Floats
    frequent_peak: Floats
    """The RMS, and the peak, that one of its ticks in four exceeds."""
    jerk: Floats
    vector: Vectors | None
    """1X, if its phase is true."""
    knocked: bool

    @property
    def spectra(self) -> tuple[Mean | None, ...]:
        return self.hertz, self.orders, self.impacts


def segments_of(stretch: NDArray[np.float32], motion: Motion, rate: float) -> list[Segment]:
    """Measure a stretch just as live ticks are measured."""
    channels, ticks, length = len(stretch), len(motion.speed), tick_length(rate)
    analysed, meter = (
        Analyser(rate, channels).recorded(Tick, stretch, motion),
        Meter(rate, channels),
    )
    pieces = stretch[:, : ticks * length].reshape(channels, ticks, length)
    peaks = np.abs(pieces).max(axis=2)
    knocks = (peaks > KNOCK * np.median(peaks, axis=1, keepdims=True)).any(axis=0)

    segments: list[Segment] = []
    for span in _spans(motion):
        frames, order_frames, seconds, rms = [], [], [], []
        for at, tick in zip(span, analysed, strict=False):
            if tick.frame is not None:
                frames.append((tick.frame, motion.speed[at]))
            if tick.order_frame:
                order_frames.append((tick.order_frame, motion.speed[at]))
            if second := meter.push(tick):
                seconds.append(second)
            rms.append([gauge.rms for gauge in meter.gauges])
        speed = float(motion.speed[span].mean())
        by_order, impacts = _against_angle(order_frames, speed)
        vectors = [frame.vectors[:, 0] for frame, _ in order_frames]
        swell, frequent_peak = np.quantile([rms, peaks[:, span].T], 0.75, axis=1)
        segments.append(
            Segment(
                samples=stretch[:, span.start * length : span.stop * length],
                motion=motion.during(slice(span.start, span.stop)),
                follows=segments[-1] if segments else None,
                seconds=len(span) * length / rate,
                speed=speed,
                load=float(motion.load[span].mean()),
                hertz=_against_time(frames, speed),
                orders=by_order,
                impacts=impacts,
                levels=np.min(np.array(seconds, float), axis=0),
                swell=swell,
                frequent_peak=frequent_peak,
                jerk=jerk(pieces[:, span].reshape(channels, -1).astype(np.float64)),
                vector=np.mean(vectors, axis=0) if motion.keyed and vectors else None,
                knocked=bool(knocks[span].any()),
            )
        )
    return segments


def without_knocks(segments: Sequence[Segment]) -> list[Segment]:
    """Those that hold no knock, or all of them if knocks are not `RARE`."""
    calm = [segment for segment in segments if not segment.knocked]
    return calm if len(calm) >= (1 - RARE) * len(segments) else list(segments)


def unbroken(segments: Iterable[Segment]) -> list[list[Segment]]:
    """The segments in runs, each of which was recorded without a break."""
    runs: list[list[Segment]] = []
    for segment in segments:
        if runs and segment.follows is runs[-1][-1]:
            runs[-1].append(segment)
        else:
            runs.append([segment])
    return runs


def _spans(motion: Motion) -> Iterator[range]:
    ticks, turns = len(motion.speed), motion.angle[-1] - motion.angle[0]
    count = max(min(ticks // SEGMENT_TICKS, int(turns / SEGMENT_TURNS)), 1)
    return (range(ticks * n // count, ticks * (n + 1) // count) for n in range(count))


def _against_time(frames: list[tuple[Floats, float]], speed: float) -> Mean:
    plain, moved = _means([frame for frame, _ in frames], [at / speed for _, at in frames])
    return Mean(plain, moved, len(frames))


def _against_angle(
    frames: list[tuple[OrderFrame, float]], speed: float
) -> tuple[Mean, Mean] | tuple[None, None]:
    if not frames:
        return None, None
    ratios = [speed / at for _, at in frames]
    orders = _means([frame.orders for frame, _ in frames], ratios)
    impacts = _means([frame.impacts for frame, _ in frames], ratios)
    return Mean(*orders[::-1], len(frames)), Mean(*impacts[::-1], len(frames))


def _means(
    frames: list[Floats], ratios: list[float]
) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
    """The mean of the frames as they are, and with each one's axis scaled by its ratio."""
    spectra = np.array([smoothed(frame) for frame in frames], np.float32)
    moved = np.empty(spectra.shape)
    for spectrum, ratio, out in zip(spectra, ratios, moved, strict=True):
        rescale(spectrum, ratio, 1.0, out)
    return _staying(spectra), _staying(moved)


def _staying(spectra: NDArray[np.floating]) -> NDArray[np.float32]:
    """The mean, without the lines that only pass through a bin while the speed moves."""
    usual = np.sort(spectra, axis=0)[len(spectra) // 2]
    staying = np.where(spectra > PASSING * usual, usual, spectra)
    return np.asarray(staying.mean(axis=0, dtype=np.float32))


@kernel
def rescale(rows: NDArray[np.float32], ratio: float, gain: float, out: Floats) -> None:
    """Fill bin i of `out` with what bin i × `ratio` holds, times `gain`."""
    last = rows.shape[1] - 1
    for i in range(last + 1):
        origin = min(i * ratio, last)
        low = min(int(origin), last - 1)
        for row in range(len(rows)):
            left, right = rows[row, low], rows[row, low + 1]
            out[row, i] = gain * (left + (right - left) * (origin - low))
