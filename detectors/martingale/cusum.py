"""The martingale made fit for months of running: a two-sided conformal CUSUM with slack.

Each sample is ranked by its size in the window, which is the order that the RBF kernel gives too.
One power martingale bets that samples are too large, and another that they are too small. Both
grant the signal some slack in dB before ranking it, so that drift loses money instead of earning
it, and neither may sink below 1, so that they are as alert after a month as after a minute.
"""

import math

import numpy as np
from numpy.typing import NDArray

from shaftwatch.detectors.jit import kernel
from shaftwatch.detectors.martingale.detection import Detection
from shaftwatch.detectors.tick import TICKS_PER_SECOND, Floats

EPSILON = 0.7
"""About the best bet on a change of 8 dB, once the slack is taken off."""
LEAST_P = 0.01
"""No sample earns more than one with this p-value, so a short knock cannot outweigh its tick."""
LEAST_SLACK_DB = 2.25
"""The bets break even about 1.5 dB further out, which is clear of a healthy rig's 3 dB."""
SETTLING_TICKS = TICKS_PER_SECOND
"""A new window only fills for this long. That also holds a run-up to a handful of changes."""
YOUNG_TICKS = 5 * TICKS_PER_SECOND
"""A window this young may have seen just one end of the healthy swing, and gets twice the slack."""

# The exponent and three leading bits of a float are its logarithm in steps of about 0.38 dB.
BIN_DB = 10 * math.log10(2) / 8
BINS = 384
"""±72 dB around the baseline."""
_DROPPED_BITS = 52 - 3
_FIRST_BIN = 1023 * 8 - BINS // 2


class ConformalCusum:
    """Finds changes in ticks of squared samples, shaped (signals, n) and 1 at the baseline."""

    def __init__(self, swing: Floats, weight: Floats, log_threshold: float) -> None:
        self._swing, self._weight, self._log_threshold = swing, weight, log_threshold
        self._windows = np.zeros((len(swing), BINS))
        self._ages = np.zeros(len(swing), np.int64)
        # For each signal and side: log M, then what dates a change (see `_bet`).
        self._capital = np.zeros((len(swing), 2, 3))

    @property
    def log_martingale(self) -> float:
        return float(self._capital[:, :, 0].max())

    def restart(self, signals: slice = slice(None)) -> None:
        self._windows[signals] = self._ages[signals] = self._capital[signals] = 0

    def push(self, power: Floats) -> list[Detection]:
        best, climb = _step(
            power, self._windows, self._ages, self._capital, self._swing, self._weight
        )
        if best < self._log_threshold:
            return []
        self.restart()
        length = power.shape[1]
        return [Detection(length - max(int(climb), 1), length - 1, best, self._log_threshold)]


def calibrate(earnings: Floats) -> Floats:
    """The weight of each signal's bets, from `tick_earnings` in healthy running.

    Neighbouring samples are not independent, so their bets count the same evidence many times.
    For Gaussian earnings with mean -μ and variance v, exp(w · earnings) is a fair bet again at
    w = 2μ/v. Half of that is taken, as earnings are skewed.
    """
    # A rare knock while learning must not leave the detector deaf.
    earnings = np.minimum(earnings, np.quantile(earnings, 0.99, axis=0))
    weight = -earnings.mean(axis=0) / (earnings.var(axis=0) + 1e-12)
    return np.asarray(weight.min(axis=1).clip(1e-6, 1))


@kernel
def count(power: Floats, window: Floats) -> None:
    """Add squared samples to a window, which is a histogram."""
    for bits in power.view(np.int64):
        window[_bin(bits)] += 1


@kernel
def log_bets(window: Floats, swing: float) -> Floats:
    """The log of ε·p^(ε-1) for a sample in each bin: if too large, and if too small."""
    slack = round(max(LEAST_SLACK_DB, swing + 1) / BIN_DB)
    below = np.zeros(BINS + 1)
    for place in range(BINS):
        below[place + 1] = below[place] + window[place]
    total = below[BINS]
    bets = np.empty((2, BINS))
    for side in range(2):
        known, bet = -1.0, 0.0
        for place in range(BINS):
            if side == 0:
                as_strange = total - below[max(place - slack, 0)]
            else:
                as_strange = below[min(place + slack + 1, BINS)]
            # The sample counts itself, and every tie against it. Rounding up to the next
            # 1/256 errs on the same side, and spares most of the logarithms.
            p = max(math.ceil(256 * (as_strange + 1) / (total + 1)) / 256, LEAST_P)
            if p != known:
                known, bet = p, math.log(EPSILON) + (EPSILON - 1) * math.log(p)
            bets[side, place] = bet
    return bets


@kernel
def tick_earnings(power: Floats, bets: Floats, capital: Floats) -> tuple[float, float]:
    """What a tick earns on each side.

    On the way, `capital[:, 1:]` follows the sum floored at every sample and the samples since it
    was last zero. That is too jumpy to decide by, but dates a change to the sample.
    """
    up = down = 0.0
    up_sum, up_climb = capital[0, 1], capital[0, 2]
    down_sum, down_climb = capital[1, 1], capital[1, 2]
    for bits in power.view(np.int64):
        place = _bin(bits)
        up, down = up + bets[0, place], down + bets[1, place]
        up_sum, down_sum = max(up_sum + bets[0, place], 0.0), max(down_sum + bets[1, place], 0.0)
        up_climb, down_climb = (up_climb + 1) * (up_sum > 0), (down_climb + 1) * (down_sum > 0)
    capital[0, 1], capital[0, 2] = up_sum, up_climb
    capital[1, 1], capital[1, 2] = down_sum, down_climb
    return up, down


@kernel
def _bin(bits: int) -> int:
    return min(max((bits >> _DROPPED_BITS) - _FIRST_BIN, 0), BINS - 1)


@kernel
def _step(
    power: Floats,
    windows: Floats,
    ages: NDArray[np.int64],
    capital: Floats,
    swing: Floats,
    weight: Floats,
) -> tuple[float, float]:
    """Bet on a tick and add it to the windows. Return the highest log M and its onset's age."""
    best = climb = 0.0
    for s in range(len(power)):
        if ages[s] >= SETTLING_TICKS:
            bets = log_bets(windows[s], swing[s] * (1 + min(1.0, YOUNG_TICKS / ages[s])))
            earned = tick_earnings(power[s], bets, capital[s])
            for side in range(2):
                capital[s, side, 0] = max(capital[s, side, 0] + weight[s] * earned[side], 0.0)
                if capital[s, side, 0] > best:
                    best, climb = capital[s, side, 0], capital[s, side, 2]
        count(power[s], windows[s])
        ages[s] += 1
    return best, climb
