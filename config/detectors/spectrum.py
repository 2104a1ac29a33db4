"""Settings of the `spectrum` detector."""

from shaftwatch.config.detectors.base import DetectorSettings


class SpectrumSettings(DetectorSettings):
    """The `spectrum` detector."""
