"""Telling clocks and counters from signals by their values, in files and from boards alike."""

import numpy as np
from numpy.typing import NDArray

Values = NDArray[np.float64]

FEWEST_ROWS = 32
"""The fewest rows that make a ramp. A shorter one may be a piece of a signal."""
OVER_RANGE = 9e37
"""Instruments write 9.9e37, or the largest float, for a value that they could not measure."""
WRAPS = np.unique(
    [
        *(2.0**bits for bits in range(4, 65)),
        *(2.0**32 / divisor for divisor in (1e3, 1e6)),  # A board's clock, printed in seconds.
        *(10.0**digits for digits in range(2, 10)),
        *(60, 3600, 43200, 86400),
    ]
)
"""The values at which clocks and counters start again."""


def steps_of(values: Values) -> Values:
    """The steps from each value to the next, with every wrap undone."""
    steps = np.diff(values)
    falls = np.flatnonzero(steps < 0)
    wraps = WRAPS[np.searchsorted(WRAPS, -steps[falls]).clip(max=len(WRAPS) - 1)]
    undone = steps[falls] + wraps
    fits = (undone >= 0) & (undone <= wraps / 16)
    steps[falls[fits]] = undone[fits]
    return steps


def counts(values: Values) -> bool:
    """Whether they are whole numbers that go up by one, apart from lost rows and new starts."""
    whole = len(values) > 2 and np.array_equal(values, values.round())
    return bool(whole and np.mean(np.diff(values) == 1) >= 0.85)


def mostly_rises(values: Values) -> bool:
    """Whether they could be times, though some may be out of order. A constant could."""
    steps = np.diff(values)
    return bool(3 * np.count_nonzero(steps < 0) <= np.count_nonzero(steps > 0))


def only_rises(values: Values) -> bool:
    """Whether the values are a ramp, however uneven, coarse or wrapped. Vibration never is."""
    if len(values) < 3:
        return False
    steps = steps_of(values)
    if len(values) < FEWEST_ROWS:
        usual = np.median(steps)
        return bool(usual > 0 and np.all(np.abs(steps - usual) <= 0.01 * usual))
    rises = np.count_nonzero(steps > 0)
    falls = np.count_nonzero(steps < 0)
    # A square wave between 0 and 255 "wraps" too, but as often as it rises.
    ramp = rises >= FEWEST_ROWS / 4 and falls <= rises / 200 and mostly_rises(values)
    return bool(ramp or counts(values))


def is_straight(values: Values) -> bool:
    """Whether a ramp keeps its slope, as a clock does and a settling sensor does not."""
    steps = steps_of(values)
    ordinary = steps.clip(0, np.quantile(steps[steps > 0], 0.9))
    slopes = [part.mean() for part in np.array_split(ordinary, min(3, len(steps)))]
    return bool(max(slopes) <= 1.25 * min(slopes))
