"""Rescales learned spectra from the speed at which they were measured to another."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from shaftwatch.detectors.baseline.classes import SPEED_LAW
from shaftwatch.detectors.baseline.segments import HERTZ, IMPACTS, Segment, rescale
from shaftwatch.detectors.tick import Floats


class Rescaled(NamedTuple):
    """Some segments' mean spectra at one speed, shaped (segments, channels, bins)."""

    fixed: Floats
    """With every line at its old frequency."""
    moving: Floats
    """With every line at its old order."""
    frames: int
    """How many frames are behind them all."""


def axis_ratios(kind: int, own: float, wanted: float) -> tuple[float, float]:
    """Two factors for a spectrum's axis: the first keeps frequencies, and the second orders."""
    return (1.0, own / wanted) if kind == HERTZ else (wanted / own, 1.0)


def power_gain(own: float, wanted: float, kind: int = HERTZ) -> float:
    """The factor on power from one speed to another. Impacts are relative, so theirs is 1."""
    return 1.0 if kind == IMPACTS else float((wanted / own) ** SPEED_LAW)


def rescaled(segments: Sequence[Segment], kind: int, speed: float) -> Rescaled | None:
    """The segments' spectra of this kind at `speed`, or None if they have none."""
    means = [(one.speed, mean) for one in segments if (mean := one.spectra[kind])]
    if not means:
        return None
    fixed, moving = np.empty((2, len(means), *means[0][1].fixed.shape))
    for n, (own, mean) in enumerate(means):
        ratios, gain = axis_ratios(kind, own, speed), power_gain(own, speed, kind)
        rescale(mean.fixed, ratios[0], gain, fixed[n])
        rescale(mean.moving, ratios[1], gain, moving[n])
    return Rescaled(fixed, moving, sum(mean.frames for _, mean in means))
