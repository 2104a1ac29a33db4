"""Settings of the `signature` detector."""

from shaftwatch.config.detectors.base import DetectorSettings


class SignatureSettings(DetectorSettings):
    """The `signature` detector."""
