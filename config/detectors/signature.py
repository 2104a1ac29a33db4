"""Settings of the `signature` detector."""

from typing import Literal

from pydantic import Field

from shaftwatch.config.detectors.base import DetectorSettings

Normalisation = Literal["component", "energy", "amplitude", "unit", "standard"]


class SignatureSettings(DetectorSettings):
    """The `signature` detector: 1X against speed. It needs a tachometer and `shaft.max_rpm`."""

    form: Literal["default", "published"] = "default"
    """`published` is the method of Clifton et al. to the letter. On ten runs it false-alarms."""
    normalisation: Normalisation = "component"
    """How shape vectors are scaled. All but `component` are blind to the overall level."""
    clusters: int | None = Field(None, ge=1, le=16)
    """The k of k-means. Left out, it is one for every twenty learning runs."""
    low_speed: float = Field(0.2, ge=0.05, le=0.7)
    """Where the signature begins, as a share of `shaft.max_rpm`. Raise it to a high idle speed."""
    peak_limit: float | None = Field(None, gt=0)
    """The contractual limit on the 1X amplitude during a run, in g, zero to peak."""
