"""What either form of the martingale gives when it reaches its threshold."""

from typing import NamedTuple


class Detection(NamedTuple):
    """Positions count from the first sample of the block, so an onset may be negative."""

    onset: int
    position: int
    """The sample at which it was decided."""
    log_martingale: float
    log_threshold: float
