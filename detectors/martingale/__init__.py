"""Change detection with exchangeability martingales."""

from shaftwatch.detectors.martingale.detector import Martingale

__all__ = ["Martingale"]
