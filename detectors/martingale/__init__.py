"""Change detection with exchangeability martingales.

`frames` bets on each frame's excess over the baseline, and gives the reading. `samples` bets on
single samples, by `cusum` or as `published`, and finds a jump at once. The `detector` joins both.
"""

from shaftwatch.detectors.martingale.detector import Martingale

__all__ = ["Martingale"]
