"""Settings of the `extremes` detector."""

from shaftwatch.config.detectors.base import DetectorSettings


class ExtremesSettings(DetectorSettings):
    """The `extremes` detector."""
