"""Which parts of a periodogram can be believed, and how one is shown."""

from statistics import NormalDist

import numpy as np

from shaftwatch.detectors.frontend.peaks import DYNAMIC_RANGE
from shaftwatch.detectors.tick import Floats

PLOT_POINTS = 1025


def dead_level(frames: Floats) -> float:
    """A power density to add to every bin, so that leakage in empty bins shows as no change."""
    return float(np.median(frames[:, 2:].max(axis=1)) * DYNAMIC_RANGE)


def normal_quantile(risk: float) -> float:
    """The standard deviations that a Gaussian exceeds with the chance `risk`."""
    return -NormalDist().inv_cdf(risk)


def decibels(power: Floats) -> Floats:
    return 10 * np.log10(power)


def for_plot(values: Floats, keep: np.ufunc = np.maximum) -> list[float]:
    """At most `PLOT_POINTS` values. Of neighbours the largest is kept, so lines stay in sight."""
    step = -(-len(values) // PLOT_POINTS)
    thinned: list[float] = keep.reduceat(values, np.arange(0, len(values), step)).round(2).tolist()
    return thinned
