"""Settings of the `wavelet` detector."""

from shaftwatch.config.detectors.base import DetectorSettings


class WaveletSettings(DetectorSettings):
    """The `wavelet` detector."""
