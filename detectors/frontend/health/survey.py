"""The one per-sample loop of sensor health: it measures a channel's tick and removes its offset."""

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
    ties: int = 0
    """The samples equal to `low`, or to `high` if those are more."""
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
    offset: float = float("nan")
    """The high-pass filter's state. NaN has it primed afresh."""
    rms: float = 0.0


@kernel
def survey(
    raw: Floats, cleaned: Floats, still: int, held: float, offset: float, gain: float, scale: float
) -> tuple[int, float, float, int, float, float, int, int, float, float, float]:
    """Give the fields of a `Statistics`, going on from the last one's, and fill `cleaned`.

    `scale` is the size of the signal that went before, which sets the ripple around zero.
    """
    count = len(raw)
    invalid = longest = 0
    low = high = last = raw[0]
    step, moves, squares = LARGEST, 0.0, 0.0
    for sample in raw:
        invalid += not abs(sample) < LARGEST
        low, high = min(low, sample), max(high, sample)
        move, last = abs(sample - last), sample
        if abs(sample - held) <= RIPPLE * max(abs(held), scale):
            still += 1
        else:
            still, held = 1, sample
            step = min(step, move if move > 0 else LARGEST)
            moves += move
            squares += move * move
        longest = max(longest, still)
    activity = moves * moves / (squares * count) if squares > 0 else 0.0

    # An offset far outside the samples is stale, and would take seconds to die away.
    if not 2 * low - high <= offset <= 2 * high - low:
        # A tapered mean, as a plain one is swayed by an unfinished cycle.
        total = weights = 0.0
        for at in range(count):
            weight = ((at + 0.5) * (count - at - 0.5)) ** 2
            total += weight * (raw[at] - low)
            weights += weight
        offset = low + total / weights

    lows = highs = 0
    power, keep = 0.0, 1 - gain
    for at in range(count):
        sample = raw[at]
        lows += sample == low
        highs += sample == high
        value = (sample - offset) * (1 - gain / 2)  # The factor makes the pass band's gain 1.
        offset = keep * offset + gain * sample
        cleaned[at] = value
        power += value * value
    rms = (power / count) ** 0.5
    return invalid, low, high, max(lows, highs), step, activity, longest, still, held, offset, rms
