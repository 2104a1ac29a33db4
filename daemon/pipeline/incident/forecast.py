"""The running time that is left until `danger`, while a fault grows steadily.

`danger` is a ratio of the RMS, and an early fault hardly moves the RMS. So the fault's own power is
taken as the RMS's excess over the healthy one, and its rate from the spectrum, where it is plain.
"""

import math
from collections.abc import Mapping
from typing import Any

SOONEST, LATEST = 0.5, 3.0
"""The range, as multiples of the time that a constant rate in dB gives.

It reaches further up than down, since a fault that grows by equal amounts slows down in dB.
"""


def steadily_rising(growth: Mapping[str, Any] | None) -> bool:
    return bool(growth and growth["trend"] == "rising" and growth["steady"])


def time_left(
    growth: Mapping[str, Any] | None, rms_ratio: float, danger_ratio: float
) -> list[int] | None:
    """The least and the most seconds. The ratios are to the healthy RMS."""
    if not (growth and steadily_rising(growth) and 1 < rms_ratio < danger_ratio):
        return None
    to_go = 10 * math.log10((danger_ratio**2 - 1) / (rms_ratio**2 - 1))
    seconds = to_go * growth["seconds"] / growth["db"]
    return [math.floor(SOONEST * seconds), math.ceil(LATEST * seconds)]
