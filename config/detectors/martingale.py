"""Settings of the `martingale` detector."""

from typing import Literal

from pydantic import Field

from shaftwatch.config.detectors.base import DetectorSettings


class MartingaleSettings(DetectorSettings):
    """Sudden changes in the signal. The keys after `form` apply only to the published form."""

    form: Literal["default", "published"] = "default"
    """`published` follows Wang et al. exactly, and is not fit for long running."""
    epsilon: float = Field(0.92, gt=0, lt=1)
    """ε of the power martingale. A smaller one looks for larger changes."""
    threshold: float | None = Field(None, gt=1)
    """A fixed threshold λ in place of the adaptive α·K·σ."""
    alpha: float = Field(3, gt=0)
    """The confidence factor α of the adaptive threshold."""
    k: float = Field(2.17, gt=0)
    """The projection coefficient K of the adaptive threshold."""
    step: int = Field(1, ge=1, le=10**9)
    """ΔL, the samples by which the window grows between two decisions."""
    window: int | None = Field(None, ge=2, le=10**15)
    """A fixed window of this many samples in place of the growing one."""
