"""What both forms of `spectrum` learn."""

from dataclasses import dataclass

from shaftwatch.detectors.spectral.detector import SpectralModel
from shaftwatch.detectors.tick import Floats


@dataclass(frozen=True, eq=False)
class SpectrumModel(SpectralModel):
    dead: float
    """See `dead_level`."""
    mean: Floats
    pareto: Floats
    """The shape and scale of the excesses over the mask."""
    histogram: Floats
