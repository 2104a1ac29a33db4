"""What the `martingale` detector learns."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from shaftwatch.detectors.baseline.classes import SPEED_LAW
from shaftwatch.detectors.baseline.comparison import Compared, Comparison
from shaftwatch.detectors.baseline.profile import Profile
from shaftwatch.detectors.frontend.analyser import Analyser
from shaftwatch.detectors.martingale import cusum
from shaftwatch.detectors.martingale.frames import WINDOW
from shaftwatch.detectors.martingale.signals import SIGNALS, squared
from shaftwatch.detectors.tick import Floats, tick_length


@dataclass(frozen=True, eq=False)
class MartingaleModel:
    """The first three have a value for each signal: those of the first channel, then the next."""

    mean_square: Floats
    """At `speed`."""
    swing: Floats
    """How far the level of a segment strayed from that, in dB."""
    weight: Floats
    """The factor on each step of log M that allows for correlated samples. See `calibrate`."""
    speed: float
    features: Floats
    """Those of healthy frames, shaped (channels, frames, features)."""
    seconds: float

    def mean_square_at(self, speed: float) -> Floats:
        return self.mean_square * math.pow(speed / self.speed, SPEED_LAW)


def learn(profile: Profile) -> MartingaleModel:
    segments, length = [segment for segment, _ in profile.examples()], tick_length(profile.rate)
    unscaled = np.ones(len(SIGNALS) * len(segments[0].samples))

    def ticks(index: int, mean_square: Floats) -> Iterator[Floats]:
        samples = segments[index].samples.astype(np.float64)
        scale = mean_square * (segments[index].speed / profile.usual_speed) ** SPEED_LAW
        for at in range(0, samples.shape[1], length):
            yield squared(np.ascontiguousarray(samples[:, at : at + length]), scale)

    indices = range(len(segments))
    levels = np.array([np.median([p.mean(axis=1) for p in ticks(i, unscaled)], 0) for i in indices])
    mean_square = np.median(levels, axis=0)
    swing = np.quantile(np.abs(10 * np.log10(levels / mean_square + 1e-12)), 0.99, axis=0)
    histograms = [
        np.array([cusum.histogram(signal) for signal in power], np.float32)
        for index in indices
        for power in ticks(index, mean_square)
    ]
    frames = np.array([tick.residual.excess for tick in _healthy_ticks(profile) if tick.residual])
    chosen = np.linspace(0, len(frames) - 1, min(len(frames), WINDOW)).astype(int)
    return MartingaleModel(
        mean_square=mean_square,
        swing=swing,
        weight=_weight(histograms, swing),
        speed=profile.usual_speed,
        features=frames[chosen].swapaxes(0, 1).copy(),
        seconds=profile.seconds,
    )


def _healthy_ticks(profile: Profile) -> Iterator[Compared]:
    """The learned signal as the detector would have got it."""
    analyser, comparison = Analyser(profile.rate, len(profile.segments[0].samples)), Comparison()
    comparison.use(profile)
    before = None
    for segment, _ in profile.examples():
        follows = segment.follows is before is not None
        for tick in analyser.recorded(Compared, segment.samples, segment.motion, follows):
            tick.load = segment.load
            comparison.take(tick)
            yield tick
        before = segment


def _weight(histograms: list[NDArray[np.float32]], swing: Floats) -> Floats:
    """Calibrate on the steps that log M takes when each healthy tick is ranked among all."""
    windows = sum(histograms, np.zeros((len(swing), cusum.BINS)))
    earnings = [
        [cusum.earnings(*signal) for signal in zip(tick.astype(float), windows, swing, strict=True)]
        for tick in histograms
    ]
    return cusum.calibrate(np.array(earnings))
