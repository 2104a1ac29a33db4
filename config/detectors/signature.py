"""Settings of the `signature` detector."""

from typing import Literal

from pydantic import Field

from shaftwatch.config.detectors.base import DetectorSettings

Normalisation = Literal["component", "energy", "amplitude", "unit", "standard"]


class SignatureSettings(DetectorSettings):
    """1X against speed, in run-ups and coast-downs. It needs a tachometer and `shaft.max_rpm`."""

    form: Literal["default", "published"] = "default"
    """`published` follows Clifton et al. exactly, and gives false alarms if it learns from ten
    runs."""
    normalisation: Normalisation = "component"
    """How shape vectors are scaled. All but `component` are blind to the overall level."""
    clusters: int | None = Field(None, ge=1, le=16)
    """The k of k-means. Left out, it is one for every twenty learning runs."""
    low_speed: float = Field(0.2, ge=0.05, le=0.7)
    """Where the signature begins, as a share of `shaft.max_rpm`. Raise it to a high idle speed."""
    peak_limit: float | None = Field(None, gt=0)
    """The contractual limit on the 1X amplitude during a run, in g, zero to peak."""
