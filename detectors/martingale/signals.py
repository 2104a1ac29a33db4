"""The signals whose single samples the martingale ranks.

Each channel gives two: the acceleration, which the shaft's orders dominate, and its first
difference, the jerk, which is nearly white and shows impacts and bearing noise.
"""

import numpy as np

from shaftwatch.detectors.jit import kernel
from shaftwatch.detectors.tick import Floats

SIGNALS = ("acceleration", "jerk")


@kernel
def squared(samples: Floats, mean_square: Floats) -> Floats:
    """Each channel's two signals, squared and over their baseline, shaped (signals, n)."""
    power = np.empty((2 * len(samples), samples.shape[1]))
    for c in range(len(samples)):
        x, acceleration, jerk = samples[c], power[2 * c], power[2 * c + 1]
        per_acceleration, per_jerk = 1 / mean_square[2 * c], 1 / mean_square[2 * c + 1]
        for t in range(len(x)):
            acceleration[t] = x[t] ** 2 * per_acceleration
        for t in range(len(x) - 1):
            jerk[t + 1] = (x[t + 1] - x[t]) ** 2 * per_jerk
        jerk[0] = jerk[1]  # So that nothing is carried from tick to tick.
    return power
