"""Load classes: the clusters that healthy running forms once its speed is allowed for.

With a `load` channel they are clusters of its value. Without one they are clusters of the noise
floor's level in a few broad bands, which a load moves and a new line does not.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from shaftwatch.detectors.baseline.segments import Segment
from shaftwatch.detectors.jit import kernel
from shaftwatch.detectors.reductions import summed_decibels
from shaftwatch.detectors.tick import Floats

MOST_BANDS, FEWEST_BINS = 8, 32
MOST_CLASSES = 8
RADIUS_DB = 1.0
"""Classes are added until 19 segments in 20 lie this near their own, in the mean over the bands."""
LOAD_SPAN_DB = 10.0
"""The range of a `load` channel counts as this many dB, which gives about five classes."""
SPEED_LAW = 3.0
"""Noise grows with about this power of the speed."""
LAW_PRIOR = 0.02
"""Ridge regression fits the power instead, where the speed scatters by more than this share."""
SMOOTHING_LOSS_DB = 1.05
"""By this much the mean log of a smoothed frame of noise lies under the log of its mean."""


@kernel
def floor_levels(spectrum: Floats) -> Floats:
    """The mean dB in each broad band of each channel, laid flat."""
    bins = spectrum.shape[1] * 9 // 10 - 2
    bands = min(max(bins // FEWEST_BINS, 1), MOST_BANDS)
    levels, width = np.empty(len(spectrum) * bands), bins // bands // 2
    for row in range(len(spectrum)):
        for band in range(bands):
            first = 2 + band * bins // bands
            # Every other bin, as neighbours are smoothed together.
            apart = spectrum[row, first : first + 2 * width : 2]
            levels[row * bands + band] = summed_decibels(apart + 1e-300) / width
    return levels


class LoadClasses:
    def __init__(self, segments: Sequence[Segment]) -> None:
        loads = np.array([[segment.load] for segment in segments])
        speeds = np.log([segment.speed for segment in segments])
        self._speed = float(speeds.mean())
        spectra = (segment.hertz.fixed.astype(np.float64) for segment in segments)
        levels = np.array([floor_levels(spectrum) for spectrum in spectra])
        away, prior = speeds - self._speed, len(speeds) * LAW_PRIOR**2
        law = SPEED_LAW * 10 / math.log(10)
        self._slopes = (away @ (levels - levels.mean(0)) + prior * law) / (away @ away + prior)
        levels -= away[:, None] * self._slopes

        self._per_load = 0.0
        if np.isfinite(loads).all():
            self._per_load = LOAD_SPAN_DB / (max(np.ptp(loads), np.abs(loads).max() / 5) or 1.0)
        self.centres, self.members = _clusters(loads * self._per_load if self._per_load else levels)
        classes = range(len(self.centres))
        self._levels = np.array([levels[self.members == n].mean(axis=0) for n in classes])

    def distances(self, spectrum: Floats, speed: float, load: float | None) -> Floats:
        """From each class in dB: by the load if there is one, or else by the smoothed frame."""
        if self._per_load and load is not None:
            return np.abs(self.centres[:, 0] - load * self._per_load)
        law = (math.log(speed) - self._speed) * self._slopes
        return _distances(self._levels, floor_levels(spectrum) + (SMOOTHING_LOSS_DB - law))


@kernel
def _distances(centres: Floats, point: Floats) -> Floats:
    """The mean absolute difference from each centre in dB, over the levels that are not NaN."""
    apart, known = np.zeros(len(centres)), 0
    for band, level in enumerate(point):
        if math.isfinite(level):
            known += 1
            for n in range(len(centres)):
                apart[n] += abs(centres[n, band] - level)
    return apart / max(known, 1)


def _clusters(points: Floats) -> tuple[Floats, NDArray[np.intp]]:
    """k-means, with each further centre begun at a point that is far from the others."""
    centres = points.mean(axis=0, keepdims=True)
    while True:
        for _ in range(5):
            apart = np.abs(points[:, None] - centres).mean(axis=2)
            used, members = np.unique(apart.argmin(axis=1), return_inverse=True)
            tried, centres = (
                len(centres),
                np.array([points[members == n].mean(axis=0) for n in range(len(used))]),
            )
        nearest = apart.min(axis=1)
        far = np.argsort(nearest)[-1 - len(points) // 20]
        if nearest[far] <= RADIUS_DB or tried > len(used) or len(used) == MOST_CLASSES:
            return centres, members
        centres = np.vstack([centres, points[far]])
