"""Settings of the `spectrum` detector."""

from typing import Literal

from shaftwatch.config.detectors.base import DetectorSettings


class SpectrumSettings(DetectorSettings):
    """Spectral lines that appear, grow or fade."""

    form: Literal["default", "published"] = "default"
    """`published` compares single frames with a max mask (Hazan et al.)."""
