"""All that is measured of one unbroken piece of signal: its speed and its spectra."""

from dataclasses import dataclass, replace

import numpy as np

from shaftwatch.detectors.diagnosis.envelope import Envelopes
from shaftwatch.detectors.diagnosis.spectra import FLOOR_CELLS, Spectrum, measure
from shaftwatch.detectors.diagnosis.speed import CONVINCING, refine
from shaftwatch.detectors.diagnosis.tracking import follow, smooth, straighten
from shaftwatch.detectors.tick import Floats

SEGMENT_SECONDS, SEGMENT_TURNS = 2, 48
"""A segment holds both, if the signal does: enough to part a bearing's line from a harmonic."""
SHORTEST_SECONDS = 0.25
NEAR = 0.03
"""How far a measured speed may be from the true one, as a share."""
SHARPER = 1.05
"""A moving speed is believed if following it raises the harmonics' score by this factor."""


@dataclass(frozen=True)
class Survey:
    samples: Floats
    """Resampled to a constant speed, if that moved."""
    rate: float
    shaft: float
    """The speed in Hz."""
    score: float
    """The score of that speed's harmonics; 0 if the spectra do not confirm the given speed."""
    plain: Spectrum
    envelopes: Envelopes

    def end(self, seconds: float) -> "Survey":
        """The survey of only the last `seconds`, at the same speed."""
        samples = self.samples[:, -round(seconds * self.rate) :]
        plain = measure(samples, self.rate, seconds)
        envelopes = Envelopes(samples, self.rate, plain, self.shaft)
        return replace(self, samples=samples, plain=plain, envelopes=envelopes)


def long_enough(count: int, rate: float) -> bool:
    return count >= max(SHORTEST_SECONDS * rate, 2 * FLOOR_CELLS)


def survey(
    samples: Floats, rate: float, shaft: float, span: float = NEAR, course: Floats | None = None
) -> Survey:
    """Refine the speed, resample by angle if that sharpens the harmonics, and take the spectra.

    `samples` are shaped (channels, n) and `long_enough`. The true speed lies within the share
    `span` of `shaft` Hz, which is 0 if unknown. `course` is the speed in Hz at even times, if it
    has been followed already.
    """
    if not shaft:
        plain = measure(samples := _usable(samples), rate, SEGMENT_SECONDS)
        return Survey(samples, rate, 0, 0, plain, Envelopes(samples, rate, plain, 0))
    samples, seconds = _usable(samples), max(SEGMENT_SECONDS, SEGMENT_TURNS / shaft)
    plain = measure(samples, rate, seconds)
    best, recorded = refine(plain, None, shaft, span), samples
    tracks = follow(samples, rate, shaft) if course is None else smooth(course)
    for track in [track for track in tracks if abs(track.mean() / shaft - 1) < span]:
        straight = straighten(recorded, track)
        sharp = measure(straight, rate, seconds)
        family = refine(sharp, None, float(track.mean()), NEAR / 3)
        if family.score > max(SHARPER * best.score, CONVINCING):
            samples, plain, best, shaft, span = straight, sharp, family, family.hz, NEAR / 3
    envelopes = Envelopes(samples, rate, plain, best.hz)
    found, score = refine(plain, envelopes.spectrum(envelopes.bands[0]), shaft, span)
    if score < CONVINCING:
        found, score = shaft, 0
    return Survey(samples, rate, found, score, plain, envelopes)


def _usable(samples: Floats) -> Floats:
    """A channel that is not finite becomes flat."""
    finite = np.isfinite(samples).all(axis=1, keepdims=True)
    return np.asarray(samples if finite.all() else np.where(finite, samples, 0), np.float64)
