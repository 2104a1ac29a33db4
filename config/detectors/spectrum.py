"""Settings of the `spectrum` detector."""

from typing import Literal

from shaftwatch.config.detectors.base import DetectorSettings


class SpectrumSettings(DetectorSettings):
    """The `spectrum` detector: lines that appear, grow or fade."""

    form: Literal["default", "published"] = "default"
    """`published` holds single frames against a max mask, as Hazan et al. do."""
