"""The `wavelet` detector."""

from typing import ClassVar

from shaftwatch.detectors.periodogram.detector import PeriodogramDetector, PeriodogramModel
from shaftwatch.detectors.wavelet.default import Scales
from shaftwatch.detectors.wavelet.published import Likelihood


class Wavelet(PeriodogramDetector):
    """Warns of bands that get louder or quieter, from the log-periodogram's wavelet transform.

    After Hazan et al. 2012, algorithm BW.

    `view()["channels"][name]` holds `scale_hz`, the width of each scale from the coarsest, and
    `score`, the evidence at each, with its limit at 1 (None while not judging). It also holds
    lists of at most 1025 points: `hz`, and in dB of power density `mean`, `now` (None while not
    judging), and `upper` and `lower` (those of the finest scale; None as published).
    """

    name = "wavelet"
    forms: ClassVar[dict[str, type[PeriodogramModel]]] = {
        "default": Scales,
        "published": Likelihood,
    }
