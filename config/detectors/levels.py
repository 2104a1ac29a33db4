"""Settings of the `levels` detector."""

from shaftwatch.config.detectors.base import DetectorSettings


class LevelsSettings(DetectorSettings):
    """The `levels` detector."""
