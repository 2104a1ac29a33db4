"""What either form of the martingale gives when it reaches its threshold."""

from typing import NamedTuple


class Detection(NamedTuple):
    """A change. Inside the daemon, positions count from the first sample of the block."""

    onset: int
    """The sample at which it is taken to have begun, which may lie in an earlier block."""
    position: int
    """The sample at which it was decided."""
    log_martingale: float
    log_threshold: float
