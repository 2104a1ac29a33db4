"""A plain rotor that shares nothing with the simulator, and a way to feed runs to `Signature`."""

import numpy as np

from shaftwatch.config.schema import Config
from shaftwatch.detectors.findings import Learned, Reading, Report
from shaftwatch.detectors.frontend.tachometer import Tachometer
from shaftwatch.detectors.signature import Signature
from shaftwatch.detectors.tick import Quality, Tick, tick_length

MAX_RPM = 3000


def up_and_down(seconds=8, top=MAX_RPM):
    """The (seconds, rpm) corners of a run-up and a coast-down between two stops."""
    return (0, 0), (1, 0), (1 + seconds, top), (1 + 2 * seconds, 0), (3 + 2 * seconds, 0)


def response(rpm, critical=1800, damping=0.06, power=2):
    """A Jeffcott rotor's 1X phasor. A `power` of 2 gives a displacement, and 4 an acceleration."""
    ratio = rpm / critical
    return (rpm / 1800) ** (power - 2) * ratio**2 / (1 - ratio**2 + 2j * damping * ratio)


def rotor(rng, corners=None, unbalance=1.0, noise=0.1, rate=4096, pulses=1, **resonance):
    """Rows of reference, measurement and tachometer, whose edges are known only to a sample."""
    seconds, speeds = zip(*(corners or up_and_down()), strict=True)
    rpm = np.interp(np.arange(round(seconds[-1] * rate)) / rate, seconds, speeds)
    turns = 0.5 + np.cumsum(rpm) / 60 / rate
    angle, phasor = 2 * np.pi * turns, unbalance * response(rpm, **resonance)
    once = np.abs(phasor) * np.cos(angle + np.angle(phasor))
    twice = 0.3 * rpm / MAX_RPM * np.cos(2 * angle - 1)
    vibration = np.array([0.3 * once, once + twice]) + rng.normal(0, noise, (2, len(rpm)))
    return np.vstack((vibration, 5.0 * (turns * pulses % 1 < 0.2)))


def scattered(rng, unbalance=1.0, critical=1800, **options):
    """A run with 5 % of scatter in unbalance, 1 % in critical speed and 3 % in damping."""
    factors = 1 + rng.normal(0, (0.05, 0.01, 0.03))
    damping = options.pop("damping", 0.06) * factors[2]
    return rotor(
        rng,
        unbalance=unbalance * factors[0],
        critical=critical * factors[1],
        damping=damping,
        **options,
    )


class Bench:
    """A tachometer and a `Signature`, fed tick by tick as the pipeline feeds them."""

    def __init__(self, runs=10, rate=4096, pulses=1, start=0, **settings):
        self.config = Config(
            machine="rig",
            sample_rate=rate,
            channels=[
                {"name": "motor", "role": "reference", "scale": 1},
                {"name": "pedestal", "scale": 1},
                {"name": "key", "role": "tachometer", "pulses_per_turn": pulses},
            ],
            shaft={"max_rpm": MAX_RPM},
            learning={"runs": runs},
            detectors={"signature": settings},
        )
        self.detector = Signature(self.config)
        self._tachometer = Tachometer(rate, pulses)
        self._position, self._length = start, tick_length(rate)

    def ticks(self, rows, odd=None, **usual):
        """`odd` gives the circumstances of single ticks, by their number."""
        for number in range(rows.shape[1] // self._length):
            piece = rows[:, number * self._length :][:, : self._length]
            given = {"quality": (Quality.GOOD,) * 2, **usual, **(odd or {}).get(number, {})}
            rotation = self._tachometer.update(piece[2], self._position, given.get("joined", True))
            yield Tick(self._position, piece[:2].copy(), rotation=rotation, **given)
            self._position += self._length

    def play(self, rows, **circumstances):
        ticks = self.ticks(rows, **circumstances)
        return [finding for tick in ticks for finding in self.detector.update(tick)]


def reports(findings, channel="pedestal"):
    return [f.fields for f in findings if isinstance(f, Report) and f.fields["channel"] == channel]


def readings(findings):
    return [finding for finding in findings if isinstance(finding, Reading)]


def alarms(findings):
    return [reading for reading in readings(findings) if reading.value >= reading.limit]


def baseline_views(findings):
    return [finding for finding in findings if isinstance(finding, Learned)]
