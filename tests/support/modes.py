"""A rotor of known modes, whose equations of motion are integrated through a change of speed."""

import numpy as np
from scipy.signal import bilinear, lfilter

RATE = 4096
FINER = 8
"""The equations are integrated in so many steps to a sample."""


def run_of(profile, modes, noise=0.0, seed=0, pulses=1):
    """Acceleration in g and a tachometer, as columns.

    `profile` has pairs of seconds and rpm. A mode is its critical speed, its amplification factor,
    and its eccentricity in µm, as a complex number whose angle leads the tachometer's mark.
    """
    times, speeds = zip(*profile, strict=True)
    t = np.arange(times[-1] * RATE * FINER) / (RATE * FINER)
    omega = np.interp(t, times, speeds) * np.pi / 30
    angle = np.cumsum(omega) / (RATE * FINER)
    acceleration = np.zeros(len(t))
    for rpm, factor, eccentricity in modes:
        natural = rpm * np.pi / 30
        force = (eccentricity * 1e-6 * omega**2 * np.exp(1j * angle)).real
        mode = bilinear([1, 0, 0], [1, natural / factor, natural**2], RATE * FINER)
        acceleration += lfilter(*mode, force) / 9.80665
    hiss = noise * np.random.default_rng(seed).standard_normal(len(t) // FINER)
    key = 5.0 * (pulses * angle[::FINER] / (2 * np.pi) % 1 < 0.2)
    return np.column_stack([1 + acceleration[::FINER] + hiss, key])
