"""Carries learned spectra from the speed at which they were measured to another."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from shaftwatch.detectors.baseline.classes import SPEED_LAW
from shaftwatch.detectors.baseline.segments import HERTZ, IMPACTS, Mean, Segment, rescale
from shaftwatch.detectors.tick import Floats


class Lender(NamedTuple):
    """A spectrum, and how to carry it to the speed that is wanted."""

    mean: Mean
    fixed_ratio: float
    moving_ratio: float
    gain: float


def axis_ratios(kind: int, own: float, wanted: float) -> tuple[float, float]:
    """How a spectrum's axis is scaled so that frequencies stay put, and so that orders do."""
    return (1.0, own / wanted) if kind == HERTZ else (wanted / own, 1.0)


def power_gain(own: float, wanted: float, kind: int = HERTZ) -> float:
    """Impacts are shares of their mean, and do not grow with the speed."""
    return 1.0 if kind == IMPACTS else float((wanted / own) ** SPEED_LAW)


def lenders_of(segments: Sequence[Segment], kind: int, speed: float) -> list[Lender]:
    """Those of the segments that have a spectrum of this kind."""
    return [
        Lender(mean, *axis_ratios(kind, one.speed, speed), power_gain(one.speed, speed, kind))
        for one in segments
        if (mean := one.spectra[kind])
    ]


def carried(lenders: Sequence[Lender]) -> tuple[Floats, Floats]:
    """Their spectra at the speed that is wanted: with lines left where they were, and moved."""
    fixed, moving = np.empty((2, len(lenders), *lenders[0].mean.fixed.shape))
    for n, (mean, fixed_ratio, moving_ratio, gain) in enumerate(lenders):
        rescale(mean.fixed, fixed_ratio, gain, fixed[n])
        rescale(mean.moving, moving_ratio, gain, moving[n])
    return fixed, moving
