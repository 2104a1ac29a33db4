"""A plain rotor for the spectral detectors, which owes nothing to the product's simulator."""

import numpy as np

from shaftwatch.config.schema import Config
from support.ticks import findings, train

SHAFT_HZ = 29.3
ORDERS = {1: 0.2, 2: 0.06, 3: 0.03, 5: 0.01, 12: 0.02, 23: 0.05, 46: 0.03}
MAINS = {50: 0.02, 150: 0.005}
NOISE = 0.03


def rotor(seconds, seed=0, *, rate=4096, channels=2, speed=1.0, orders=(), noise=NOISE, tilt=None):
    """Shaft orders that wander by 0.2 %, mains hum, and noise with two resonances.

    `orders` adds to `ORDERS` or replaces them. `tilt` gives the noise a gain in dB at each Hz.
    """
    random = np.random.default_rng(seed)
    t = np.arange(round(seconds * rate)) / rate
    wander = 0.002 * np.sin(2 * np.pi * (t / 37 + random.random()))
    turns = np.cumsum(SHAFT_HZ * speed * (1 + wander)) / rate
    tones = sum(a * np.sin(2 * np.pi * hz * t) for hz, a in MAINS.items())
    for order, amplitude in (ORDERS | dict(orders)).items():
        if order * SHAFT_HZ < 0.45 * rate:
            tones += amplitude * np.sin(2 * np.pi * (order * turns + random.random()))
    hz = np.fft.rfftfreq(len(t), 1 / rate)
    colour = 0.6 + 3 / np.hypot(1, (hz - 420) / 15) + 2 / np.hypot(1, (hz - 1200) / 60)
    if tilt:
        colour *= 10 ** (tilt(hz) / 20)
    white = random.standard_normal((channels, len(t)))
    return tones + noise * np.fft.irfft(np.fft.rfft(white) * colour, len(t))


def knocked(samples, at, *, rate=4096, size=20.0):
    """With one blow that rings at three modes, and has fallen by 55 dB in a quarter of a second."""
    t = np.arange(rate // 2) / rate
    ring = sum(np.sin(2 * np.pi * hz * t) for hz in (31, 420, 1200)) * np.exp(-t / 0.04)
    samples = samples.copy()
    samples[:, round(at * rate) :][:, : len(t)] += size * ring / 3
    return samples


def learned(kind, samples, *, rate=4096, form="default", **config):
    channels = [{"name": f"c{index}"} for index in range(len(samples))]
    settings = {"sample_rate": rate, "channels": channels, "detectors": {kind.name: {"form": form}}}
    return train(kind(Config(machine="rig", **settings, **config)), samples)


def margin(detector, samples, **options):
    """The highest reading over its limit."""
    return max(r.value / r.limit for _, r in findings(detector, samples, **options))


def warning(detector, samples, **options):
    """The time and the reading at which the alarm layer would first warn, or None."""
    since = {}
    for t, reading in findings(detector, samples, **options):
        key = reading.channel, reading.measure
        if reading.value < reading.limit:
            since.pop(key, None)
        elif t - since.setdefault(key, t) >= (4 if reading.quieter else 0.75):
            return t, reading
    return None
