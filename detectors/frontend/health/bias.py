"""Removes a sensor's bias, and its drift when there is any.

No machine keeps up an acceleration below 1 Hz, since it would travel far. So what lies there is the
sensor's: a bias that settles after a shock, or that wanders with heat or damp. A steep filter takes
it out. That turns the phase of 1X a little, so it is used only while it is needed.
"""

import math
from typing import Any

import numpy as np

from shaftwatch.detectors.frontend.health.survey import Statistics
from shaftwatch.detectors.jit import kernel
from shaftwatch.detectors.tick import TICKS_PER_SECOND, Floats

HIGH_PASS_HZ = 1.0
"""The corner of the first-order high-pass filter that is always in use."""
DRIFT_HZ, DRIFT_SHARE = 1.0, 0.1
"""The bias drifts while this share of the power lies below this frequency, and below half of 1X."""
STEEP_SHARE, STEEPEST_HZ = 0.1, 4.0
"""The corner of the steep filter is at this share of the speed, where it turns 1X by 11°."""
STEEP_TICKS = 30 * TICKS_PER_SECOND
"""It stays in use for so long after the last drift."""
SWAMPED = 1 / 3
"""A drifting channel is beyond use if its mean still has this share of the power after it."""
SUDDEN = 4.0
"""A tick with this many times the recent power, much of it in the mean, may begin a drift."""
SWING_TICKS, LEAP_TICKS = TICKS_PER_SECOND, 2
"""The ticks over which a slow shaft's swing is measured, and the most that a step of bias takes."""

_STATE = np.dtype(
    [
        ("offset", "f8"),
        ("slow", "f8", 3),
        ("steep", "f8", 3),
        ("slow_power", "f8"),
        ("power", "f8"),
        ("usual_power", "f8"),
        ("lows", "f8", SWING_TICKS),
        ("highs", "f8", SWING_TICKS),
        ("since_drift", "i8"),
        ("mix", "f8"),
    ]
)


class Bias:
    """One channel's filters."""

    def __init__(self, rate: float) -> None:
        self._rate = float(rate)
        self._state = np.zeros(1, _STATE)
        self._state["lows"], self._state["highs"] = np.inf, -np.inf
        self._state["since_drift"] = STEEP_TICKS
        self.restart()

    def restart(self) -> None:
        """Find the bias afresh in the next tick."""
        self._state["offset"] = np.nan

    def remove(
        self, raw: Floats, cleaned: Floats, seen: Statistics, speed: float
    ) -> tuple[float, float, bool, bool]:
        """High-pass the tick `raw` into `cleaned`. `speed` is in turns a second.

        Give its RMS, the mean of `raw`, whether the bias drifts, and whether it swamps `cleaned`.
        """
        return _remove(self._state, raw, cleaned, seen.low, seen.high, speed, self._rate)


@kernel
def _remove(
    states: Any, raw: Floats, cleaned: Floats, low: float, high: float, speed: float, rate: float
) -> tuple[float, float, bool, bool]:
    state, count, mean = states[0], len(raw), _tapered_mean(raw)
    # An offset far outside the samples is stale, and would take seconds to die away.
    swing = max(high - low, _earlier_swing(state, low, high))
    if not low - swing <= state.offset <= high + swing:
        if not math.isnan(state.offset):
            state.since_drift = 0  # A bias that has leapt goes on to settle.
        state.offset, state.slow_power, state.power = mean, 0.0, 0.0
        state.slow[:], state.steep[:] = 0.0, 0.0

    gain = 1 - math.exp(-2 * math.pi * HIGH_PASS_HZ / rate)
    slow_gain = 2 * math.pi * min(DRIFT_HZ, speed / 2) / rate
    steep_gain = 2 * math.pi * min(STEEP_SHARE * speed, STEEPEST_HZ) / rate
    offset, power, slow_power, steep = state.offset, 0.0, 0.0, np.empty(count)
    slow_state = (state.slow[0], state.slow[1], state.slow[2])
    steep_state = (state.steep[0], state.steep[1], state.steep[2])
    for at in range(count):
        value = (raw[at] - offset) * (1 - gain / 2)  # The factor makes the pass band's gain 1.
        offset += gain * (raw[at] - offset)
        _, slow_state = _butterworth(value, slow_state, slow_gain)
        steep[at], steep_state = _butterworth(value, steep_state, steep_gain)
        cleaned[at] = value
        power += value * value
        slow_power += slow_state[2] ** 2
    state.offset = offset
    for n in range(3):
        state.slow[n], state.steep[n] = slow_state[n], steep_state[n]
    state.power += (power - state.power) / TICKS_PER_SECOND
    state.slow_power += (slow_power - state.slow_power) / TICKS_PER_SECOND

    state.since_drift = 0 if state.slow_power > DRIFT_SHARE * state.power else state.since_drift + 1
    before, state.mix = state.mix, state.since_drift < STEEP_TICKS
    # A sudden drift would raise `danger` before the low-pass showed it, so the tick's mean is
    # tested too. That needs a turn or more in a tick, or 1X itself would move the mean.
    sudden = power > SUDDEN * state.usual_power > 0 and speed > TICKS_PER_SECOND
    state.usual_power += (power - state.usual_power) / (
        2 * TICKS_PER_SECOND if state.usual_power else 1
    )
    sudden = sudden and _tapered_mean(cleaned) ** 2 > SWAMPED * power / count
    if not (before or state.mix):
        return math.sqrt(power / count), mean, sudden, sudden
    power = 0.0
    for at in range(count):  # One filter fades into the other, as a step would be an impact.
        cleaned[at] += (steep[at] - cleaned[at]) * (before + (state.mix - before) * at / count)
        power += cleaned[at] ** 2 / count
    drifts = sudden or state.since_drift < TICKS_PER_SECOND
    return math.sqrt(power), mean, drifts, _tapered_mean(cleaned) ** 2 > SWAMPED * power


@kernel
def _butterworth(
    sample: float, state: tuple[float, float, float], gain: float
) -> tuple[float, tuple[float, float, float]]:
    """A third-order state-variable filter: the high-pass, and a state that ends in the low-pass."""
    first, second, third = state
    high = sample - 2 * first - 2 * second - third
    return high * (1 - gain), (first + gain * high, second + gain * first, third + gain * second)


@kernel
def _earlier_swing(state: Any, low: float, high: float) -> float:
    """Note a tick's extremes, and give the range of the ticks before any leap that it follows."""
    lowest, highest = np.inf, -np.inf
    for age in range(SWING_TICKS - 1, 0, -1):
        state.lows[age], state.highs[age] = state.lows[age - 1], state.highs[age - 1]
        if age > LEAP_TICKS:
            lowest, highest = min(lowest, state.lows[age]), max(highest, state.highs[age])
    state.lows[0], state.highs[0] = low, high
    return highest - lowest


@kernel
def _tapered_mean(samples: Floats) -> float:
    """The mean under a bell-shaped window, which an unfinished cycle sways less than a flat one."""
    count, total, weights = len(samples), 0.0, 0.0
    for at in range(count):
        weight = ((at + 0.5) * (count - at - 0.5)) ** 2
        total += weight * (samples[at] - samples[0])
        weights += weight
    return float(samples[0] + total / weights)
