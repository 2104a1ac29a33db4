"""Settings of the `martingale` detector."""

from shaftwatch.config.detectors.base import DetectorSettings


class MartingaleSettings(DetectorSettings):
    """The `martingale` detector."""
