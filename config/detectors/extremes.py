"""Settings of the `extremes` detector."""

from typing import Literal

from pydantic import Field

from shaftwatch.config.detectors.base import DetectorSettings


class ExtremesSettings(DetectorSettings):
    """Peaks beyond the limits that extreme value theory sets from healthy running."""

    form: Literal["default", "published"] = "default"
    """`published` takes every crossing for a novelty (Ma et al.). Healthy rigs cross too."""
    segment: int | None = Field(None, ge=2, le=10_000)
    """The samples that give one maximum and one minimum. Unset, the multifractal rule chooses."""
    quantile: float = Field(0.99, ge=0.9, le=0.999)
    """Where the limits lie in the fitted distributions of the maxima and the minima."""
