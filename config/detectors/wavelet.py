"""Settings of the `wavelet` detector."""

from typing import Literal

from shaftwatch.config.detectors.base import DetectorSettings


class WaveletSettings(DetectorSettings):
    """Bands of the spectrum that get louder or quieter."""

    form: Literal["default", "published"] = "default"
    """`published` scores single frames by their marginal likelihood (Hazan et al.)."""
