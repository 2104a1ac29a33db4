"""Settings of the `wavelet` detector."""

from typing import Literal

from shaftwatch.config.detectors.base import DetectorSettings


class WaveletSettings(DetectorSettings):
    """The `wavelet` detector: bands of the spectrum that get louder or quieter."""

    form: Literal["default", "published"] = "default"
    """`published` scores single frames by their marginal likelihood, as Hazan et al. do."""
