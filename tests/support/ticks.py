"""Feeds a plain array to one detector, as the pipeline would on a steady rig with good sensors."""

import numpy as np

from shaftwatch.detectors.frontend.frames import Framer
from shaftwatch.detectors.model import Healthy
from shaftwatch.detectors.tick import Quality, Tick, tick_length


def healthy(samples, rate=4096):
    step = 64 * tick_length(rate)
    samples = samples[:, : samples.shape[1] // tick_length(rate) * tick_length(rate)]
    samples = (samples - samples.mean(axis=1, keepdims=True)).astype(np.float32)
    pieces = (samples[:, at : at + step] for at in range(0, samples.shape[1], step))
    return Healthy(rate, tuple(piece for piece in pieces if piece.shape[1] >= rate))


def ticks(samples, rate=4096, start=0, **circumstances):
    length, framer = tick_length(rate), Framer(rate, len(samples))
    quality = circumstances.pop("quality", (Quality.GOOD,) * len(samples))
    samples = samples - samples.mean(axis=1, keepdims=True)
    for at in range(0, samples.shape[1] - length + 1, length):
        piece = np.ascontiguousarray(samples[:, at : at + length], dtype=np.float64)
        frame = framer.push(piece, quality, at > 0)
        yield Tick(start + at, piece, quality, at > 0, frame, **circumstances)


def findings(detector, samples, **options):
    """Every finding, beside its time in seconds from the first sample."""
    start = options.get("start", 0)
    return [
        ((tick.stop - start) / detector.rate, finding)
        for tick in ticks(samples, detector.rate, **options)
        for finding in detector.update(tick)
    ]
