"""A gearbox with two sensors, whose bearings and teeth can be given flaws."""

import numpy as np
from scipy.signal import fftconvolve, resample_poly

RATE, SHAFT_HZ = 4096, 24.7
TEETH = 23, 67
WHEEL = TEETH[0] / TEETH[1]


def gearbox(seconds, flaws=(), seed=0, teeth=TEETH, rate=RATE):
    """A flaw is its order, its strength at each sensor, and the order at which it comes and goes.

    One at a shaft's own order is a tooth's, and keeps exact time. The balls of the others skid.
    """
    random, t = np.random.default_rng(seed), np.arange(round(seconds * rate)) / rate
    angle, wheel = 2 * np.pi * SHAFT_HZ * t, teeth[0] / teeth[1]
    mesh = teeth[0] * angle + 0.3 * np.sin(angle) + 0.2 * np.sin(wheel * angle)
    tones = 0.05 * np.sin(angle) + 0.015 * np.sin(2 * angle) + 0.01 * np.sin(wheel * angle)
    tones += 0.15 * np.sin(mesh) + 0.05 * np.sin(2 * mesh)
    samples = tones + 0.02 * random.standard_normal((2, len(t)))
    for order, strengths, passing in flaws:
        skid = 0 if order in (1, wheel) else 0.005
        turns = (
            np.cumsum(1 + skid * random.standard_normal(int(seconds * SHAFT_HZ * order))) / order
        )
        load = np.clip(np.cos(2 * np.pi * passing * turns), 0, 1) ** 1.5
        blows = np.zeros(8 * len(t) + rate)
        np.add.at(blows, (turns / SHAFT_HZ * 8 * rate).astype(int).clip(0, len(blows) - 1), load)
        since = np.arange(rate // 4) / (8 * rate)
        ring = np.exp(-400 * since) * np.sin(2 * np.pi * 1400 * since)
        samples += np.outer(strengths, resample_poly(fftconvolve(blows, ring), 1, 8)[: len(t)])
    return samples
