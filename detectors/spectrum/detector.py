"""The `spectrum` detector."""

from typing import ClassVar

from shaftwatch.detectors.periodogram.detector import PeriodogramDetector, PeriodogramModel
from shaftwatch.detectors.spectrum.default import Masks
from shaftwatch.detectors.spectrum.published import MaxMask


class Spectrum(PeriodogramDetector):
    """Warns of lines that appear, grow or fade, by holding the spectrum against a learned mask.

    After Hazan et al. 2012, algorithm POT.

    `view()["channels"][name]` holds lists of at most 1025 points: `hz`, and in dB of power density
    `mean`, `upper`, `lower` (always None) and `now` (None while not judging). Its `pareto`
    holds `shape`, `scale`, `unit`, and the `observed` and `fitted` density at each `excess`.
    """

    name = "spectrum"
    budget_share = 0.5  # It tests a thousand bins, where the others test a few figures each.
    forms: ClassVar[dict[str, type[PeriodogramModel]]] = {"default": Masks, "published": MaxMask}
