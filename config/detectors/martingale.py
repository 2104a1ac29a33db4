"""Settings of the `martingale` detector."""

from typing import Literal

from pydantic import Field

from shaftwatch.config.detectors.base import DetectorSettings


class MartingaleSettings(DetectorSettings):
    """Sudden changes in the signal, found by betting against its recent past."""

    form: Literal["default", "published"] = "default"
    """`published` is the method of Wang et al. to the letter. It is not fit for long running."""
    epsilon: float = Field(0.92, gt=0, lt=1)
    """Published form: ε of the power martingale. A smaller one bets on larger changes."""
    threshold: float | None = Field(None, gt=1)
    """Published form: a fixed threshold λ in place of the adaptive α·K·σ."""
    alpha: float = Field(3, gt=0)
    """Published form: the confidence factor α of the adaptive threshold."""
    k: float = Field(2.17, gt=0)
    """Published form: the projection coefficient K of the adaptive threshold."""
    step: int = Field(1, ge=1, le=10**9)
    """Published form: ΔL, the samples by which the window grows between two decisions."""
    window: int | None = Field(None, ge=2, le=10**15)
    """Published form: a fixed window of this many samples in place of the incremental one."""
