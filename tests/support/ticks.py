"""Feeds a plain array to one detector, as the pipeline would on a steady rig with good sensors."""

import numpy as np

from shaftwatch.detectors.baseline.comparison import Compared, Comparison
from shaftwatch.detectors.baseline.profile import Profile, measured
from shaftwatch.detectors.frontend.analyser import Analyser
from shaftwatch.detectors.model import Healthy
from shaftwatch.detectors.tick import Quality, Shaft, tick_length

SPEED = 29.3
"""What the shaft is taken to turn at, in turns a second."""


def healthy(samples, rate=4096):
    step = 64 * tick_length(rate)
    samples = samples[:, : samples.shape[1] // tick_length(rate) * tick_length(rate)]
    samples = (samples - samples.mean(axis=1, keepdims=True)).astype(np.float32)
    pieces = (samples[:, at : at + step] for at in range(0, samples.shape[1], step))
    return Healthy(rate, tuple(piece for piece in pieces if piece.shape[1] >= rate))


def train(detector, *recordings, provisional=False):
    """Give a detector its model, and the profile that `findings` is to compare its ticks with."""
    rate = detector.rate
    segments = [s for x in recordings for s in measured(healthy(x, rate).at_speed(SPEED))]
    detector.profile = Profile(segments, rate, provisional)
    if hasattr(detector, "fit"):
        detector.use(detector.fit(detector.profile))
    return detector


def ticks(samples, rate=4096, start=0, profile=None, speed=1.0, told=True, **circumstances):
    """`speed` is a share of `SPEED`. Unless `told`, it is presumed and not measured."""
    length, channels = tick_length(rate), len(samples)
    analyser, comparison = Analyser(rate, channels), Comparison()
    comparison.use(profile)
    quality = circumstances.pop("quality", (Quality.GOOD,) * channels)
    samples = samples - samples.mean(axis=1, keepdims=True)
    for at in range(0, samples.shape[1] - length + 1, length):
        piece = np.ascontiguousarray(samples[:, at : at + length], dtype=np.float64)
        shaft = Shaft(speed * SPEED, speed * SPEED * (at + length) / rate, told)
        tick = Compared(start + at, piece, quality, at > 0, shaft=shaft, **circumstances)
        analyser.against_time(tick)
        analyser.against_angle(tick)
        comparison.take(tick)
        yield tick


def findings(detector, samples, **options):
    """Every finding, beside its time in seconds from the first sample."""
    start, profile = options.get("start", 0), getattr(detector, "profile", None)
    return [
        ((tick.stop - start) / detector.rate, finding)
        for tick in ticks(samples, detector.rate, profile=profile, **options)
        for finding in detector.update(tick)
    ]
