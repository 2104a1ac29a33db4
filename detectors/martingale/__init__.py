"""Change detection with exchangeability martingales.

`frames` bets on the `features` of each frame, which gives the warning. `samples` bets on single
samples, by `cusum` or as `published`, which finds a jump at once. The `detector` joins the two.
"""

from shaftwatch.detectors.martingale.detector import Martingale

__all__ = ["Martingale"]
