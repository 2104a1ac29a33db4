"""Rescales learned spectra from the speed at which they were measured to another.

A segment whose spectrum is used at another speed in this way is called a lender.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from shaftwatch.detectors.baseline.classes import SPEED_LAW
from shaftwatch.detectors.baseline.segments import HERTZ, IMPACTS, Mean, Segment, rescale
from shaftwatch.detectors.tick import Floats


class Lender(NamedTuple):
    """A mean spectrum, with the factors for its axis and its power at the wanted speed."""

    mean: Mean
    fixed_ratio: float
    moving_ratio: float
    gain: float


def axis_ratios(kind: int, own: float, wanted: float) -> tuple[float, float]:
    """Two factors for a spectrum's axis: the first keeps frequencies, and the second orders."""
    return (1.0, own / wanted) if kind == HERTZ else (wanted / own, 1.0)


def power_gain(own: float, wanted: float, kind: int = HERTZ) -> float:
    """The factor on power from one speed to another. Impacts are relative, so theirs is 1."""
    return 1.0 if kind == IMPACTS else float((wanted / own) ** SPEED_LAW)


def lenders_of(segments: Sequence[Segment], kind: int, speed: float) -> list[Lender]:
    """Those of the segments that have a spectrum of this kind."""
    return [
        Lender(mean, *axis_ratios(kind, one.speed, speed), power_gain(one.speed, speed, kind))
        for one in segments
        if (mean := one.spectra[kind])
    ]


def carried(lenders: Sequence[Lender]) -> tuple[Floats, Floats]:
    """Their spectra at the wanted speed, each shaped (lenders, channels, bins).

    In the first, lines keep their frequency. In the second they keep their order.
    """
    fixed, moving = np.empty((2, len(lenders), *lenders[0].mean.fixed.shape))
    for n, (mean, fixed_ratio, moving_ratio, gain) in enumerate(lenders):
        rescale(mean.fixed, fixed_ratio, gain, fixed[n])
        rescale(mean.moving, moving_ratio, gain, moving[n])
    return fixed, moving
