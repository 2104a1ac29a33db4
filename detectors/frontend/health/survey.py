"""Measures the raw samples of a channel's tick."""

from typing import NamedTuple

from shaftwatch.detectors.jit import kernel
from shaftwatch.detectors.tick import Floats

LARGEST = 1e15
"""No sensor reads this much in any unit, and fourth powers of more would soon overflow."""
RIPPLE = 4e-6
"""Samples within this share of each other are still: a resampler ripples a constant slightly."""


class Statistics(NamedTuple):
    """One tick of one channel. With any `invalid` sample, the other figures mean nothing."""

    invalid: int = 0
    low: float = 0.0
    high: float = 0.0
    step: float = 0.0
    """The smallest move between samples: the converter's step, or more."""
    activity: float = 0.0
    """The share of samples that move, weighted by size: 0.6 for noise, near 0 for flicker."""
    longest: int = 0
    """The longest run of still samples, counted from where it began, in whichever tick."""
    still: int = 0
    """The run of still samples at the tick's end."""
    held: float = 0.0
    """The value of that run."""
    moves: int = 0
    """The samples that are not still."""
    travel: float = 0.0
    """The sum of their moves."""
    lows: int = 0
    highs: int = 0
    """The samples equal to `low`, and to `high`."""


@kernel
def survey(
    raw: Floats, still: int, held: float, scale: float
) -> tuple[int, float, float, float, float, int, int, float, int, float, int, int]:
    """Give the fields of a `Statistics`, going on from the last one's.

    `scale` is the size of the signal that went before, which sets the ripple around zero.
    """
    invalid = longest = moves = lows = highs = 0
    low = high = last = raw[0]
    step, travel, squares = LARGEST, 0.0, 0.0
    for sample in raw:
        invalid += not abs(sample) < LARGEST
        low, high = min(low, sample), max(high, sample)
        move, last = abs(sample - last), sample
        if abs(sample - held) <= RIPPLE * max(abs(held), scale):
            still += 1
        else:
            still, held = 1, sample
            step = min(step, move if move > 0 else LARGEST)
            moves += 1
            travel += move
            squares += move * move
        longest = max(longest, still)
    activity = travel * travel / (squares * len(raw)) if squares > 0 else 0.0
    for sample in raw:
        lows += sample == low
        highs += sample == high
    return invalid, low, high, step, activity, longest, still, held, moves, travel, lows, highs
