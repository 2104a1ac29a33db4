"""The martingale made fit for months of running: a two-sided conformal CUSUM with slack.

Each sample is ranked by its size in the window, which is the order that the RBF kernel gives too.
One power martingale bets that samples are too large, and another that they are too small. Both
grant the signal some slack in dB before ranking it, so that they fall under healthy drift. Neither
may sink below 1, so that they react as quickly after a month as after a minute.
"""

import math
from collections import deque

import numpy as np
from numpy.typing import NDArray

from shaftwatch.detectors.baseline.tolerances import LEAST_SLACK_DB
from shaftwatch.detectors.jit import kernel
from shaftwatch.detectors.martingale.detection import Detection
from shaftwatch.detectors.tick import TICKS_PER_SECOND, Floats

EPSILON = 0.7
"""The power martingale's ε. It grows fastest on a change of about 8 dB, after the slack."""
LEAST_P = 0.01
"""No sample earns more than one with this p-value, so a short knock cannot outweigh its tick."""
SETTLING_TICKS = TICKS_PER_SECOND
"""No bets are made while a new window fills. That also holds a run-up to a handful of changes."""
YOUNG_TICKS = 5 * TICKS_PER_SECOND
"""A window this young may have seen just one end of the healthy swing, and gets twice the slack."""
DOUBT_TICKS = 10 * TICKS_PER_SECOND
"""After so little learning a bet has half its weight, as rare ticks have not been seen."""

# The exponent and three leading bits of a float are its logarithm in steps of about 0.38 dB.
BIN_DB = 10 * math.log10(2) / 8
BINS = 384
"""±72 dB around the baseline."""
_DROPPED_BITS = 52 - 3
_FIRST_BIN = 1023 * 8 - BINS // 2

P_STEPS = 1024
_P_VALUES = (np.arange(1, P_STEPS + 2) / P_STEPS).clip(LEAST_P, 1)
_LOG_BETS = np.log(EPSILON * _P_VALUES ** (EPSILON - 1))


class ConformalCusum:
    """Finds changes in ticks of squared samples, shaped (signals, n) and 1 at the baseline.

    The window grows, and the martingales are tested, a tick at a time: ΔL is one tick.
    """

    def __init__(self, swing: Floats, weight: Floats, log_threshold: float) -> None:
        self._swing, self._weight, self._log_threshold = swing, weight, log_threshold
        self._windows = np.zeros((len(swing), BINS))
        self._ages = np.zeros(len(swing), np.int64)
        # For each signal and side: log M, and the ticks since that was last zero.
        self._capital = np.zeros((len(swing), 2, 2))
        self._recent: deque[Floats] = deque(maxlen=SETTLING_TICKS)

    @property
    def log_martingale(self) -> float:
        return float(self._capital[:, :, 0].max())

    def restart(self, signals: slice = slice(None)) -> None:
        self._windows[signals] = self._ages[signals] = self._capital[signals] = 0

    def push(self, power: Floats) -> list[Detection]:
        self._recent.append(power)
        best, signal, climb = _step(
            power, self._windows, self._ages, self._capital, self._swing, self._weight
        )
        if best < self._log_threshold:
            return []
        self.restart()
        length = power.shape[1]
        onset = (1 - climb) * length
        if climb < len(self._recent):
            # The change may have begun late in the tick before the martingale rose.
            since = np.concatenate([tick[signal] for tick in self._recent][-climb - 1 :])
            onset += _likeliest_step(since) - length
        return [Detection(onset, length - 1, best, self._log_threshold)]


def calibrate(earnings: Floats) -> Floats:
    """The weight of each signal's bets, from healthy earnings shaped (ticks, signals, sides).

    Neighbouring samples are not independent, so their bets count the same evidence many times.
    For Gaussian earnings with mean -μ and variance v, exp(w · earnings) is a fair bet again at
    w = 2μ/v. Half of that is taken, as earnings are skewed.
    """
    # Differences from tick to tick leave out the slow drift, which the slack allows for.
    variance = np.mean(np.diff(earnings, axis=0) ** 2, axis=0) / 2
    weight = -earnings.mean(axis=0) / (variance + 1e-12)
    weight *= len(earnings) / (len(earnings) + DOUBT_TICKS)
    return np.asarray(weight.min(axis=1).clip(1e-6, 1))


@kernel
def histogram(power: Floats) -> Floats:
    """Counts of squared samples in `BINS` logarithmic bins."""
    counts = np.zeros(BINS)
    for bits in power.view(np.int64):
        counts[min(max((bits >> _DROPPED_BITS) - _FIRST_BIN, 0), BINS - 1)] += 1
    return counts


@kernel
def earnings(tick: Floats, window: Floats, swing: float) -> tuple[float, float]:
    """The sum of log ε·p^(ε-1) over a tick: betting on too large, and on too small.

    The tick and the window are histograms.
    """
    slack = round(max(LEAST_SLACK_DB, swing + 1) / BIN_DB)
    below = np.zeros(BINS + 1)
    total = 0.0
    for place in range(BINS):
        total += window[place]
        below[place + 1] = total
    steps = P_STEPS / (total + 1)
    up = down = 0.0
    for place in range(BINS):
        if tick[place]:
            # The sample counts itself, and every tie against it. Rounding p up errs likewise.
            as_large = 1 + total - below[max(place - slack, 0)]
            as_small = 1 + below[min(place + slack + 1, BINS)]
            up += tick[place] * _LOG_BETS[int(as_large * steps)]
            down += tick[place] * _LOG_BETS[int(as_small * steps)]
    return up, down


@kernel
def _step(
    power: Floats,
    windows: Floats,
    ages: NDArray[np.int64],
    capital: Floats,
    swing: Floats,
    weight: Floats,
) -> tuple[float, int, int]:
    """Update the martingales and the windows with a tick.

    Give the highest log M, the signal that has it, and the ticks since that was last 0.
    """
    best = (0.0, 0, 0)
    for s in range(len(power)):
        tick, window = histogram(power[s]), windows[s]
        if ages[s] >= SETTLING_TICKS:
            earned = earnings(tick, window, swing[s] * (1 + min(1.0, YOUNG_TICKS / ages[s])))
            for side in range(2):
                log_martingale = max(capital[s, side, 0] + weight[s] * earned[side], 0.0)
                climb = capital[s, side, 1] + 1 if log_martingale else 0.0
                capital[s, side, 0], capital[s, side, 1] = log_martingale, climb
                if log_martingale > best[0]:
                    best = (log_martingale, s, int(climb))
        for place in range(BINS):
            window[place] += tick[place]
        ages[s] += 1
    return best


def _likeliest_step(power: Floats) -> int:
    """Where a step in the variance best explains these squared samples, were they Gaussian."""
    sums = np.cumsum(power.clip(1e-6, 1e6))
    before = np.arange(1, len(power))
    after = len(power) - before
    cost = before * np.log(sums[:-1] / before) + after * np.log((sums[-1] - sums[:-1]) / after)
    return int(before[cost.argmin()])
