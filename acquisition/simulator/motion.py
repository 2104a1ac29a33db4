"""How the shaft turns: the speed profile, its wander, and what the tachometer makes of it."""

import math
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from shaftwatch.config.simulator import SimulatorSettings, Waypoint

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]

USUAL_RPM = 1900
"""The speed at which the simulator's amplitudes are stated."""
UNSTEADINESS = 0.0015
"""The speed's standard deviation about the profile, as a share: a motor with no speed control."""
UNSTEADINESS_PERIODS = (4, 120)

PULSE_VOLTS = 5
PULSE_DUTY = 0.25
EDGE_SAMPLES = 2.5
"""An anti-alias filter spreads an edge over about this much."""


class Stream(IntEnum):
    """The independent random streams, so that adding one effect leaves the others unchanged."""

    RUNS = 1
    WANDER = 2
    LOAD = 3
    KNOCKS = 4


def random_for(seed: int, stream: Stream, *occasion: int) -> np.random.Generator:
    return np.random.default_rng((seed, stream, *occasion))


class Meander:
    """A smooth, bounded, random function of time with a standard deviation of 1."""

    WAVES = 6

    def __init__(self, random: np.random.Generator, periods: tuple[float, float]) -> None:
        bounds = np.geomspace(*periods, self.WAVES + 1)
        self._frequencies = 1 / random.uniform(bounds[:-1], bounds[1:])[:, None]
        self._phases = random.random((self.WAVES, 1))

    def __call__(self, times: Floats) -> Floats:
        # Reduced to one cycle in double precision, the quick single-precision sine is enough.
        cycles = self._frequencies * times + self._phases
        angles = (2 * np.pi * (cycles - np.rint(cycles))).astype(np.float32)
        total: Floats = np.sin(angles).sum(axis=0, dtype=np.float64)
        return total * math.sqrt(2 / self.WAVES)


class Drive:
    """The speed as a function of time."""

    def __init__(self, settings: SimulatorSettings, random: np.random.Generator) -> None:
        points = settings.profile or (Waypoint(at=0, rpm=settings.rpm),)
        self._times = np.array([point.at for point in points])
        self._speeds = np.array([point.rpm for point in points])
        self._stops = self._times[self._speeds == 0]
        self._period = points[-1].at if settings.repeat else math.inf
        self._unsteadiness = Meander(random, UNSTEADINESS_PERIODS)
        self._share, period = settings.wander.share, settings.wander.period
        self._wander = Meander(random_for(settings.seed, Stream.WANDER), (period / 2, period * 2))

    def rpm(self, times: Floats) -> Floats:
        planned: Floats = np.interp(times % self._period, self._times, self._speeds)
        if self._share:
            planned *= 1 + self._share * np.tanh(self._wander(times))
        return planned * (1 + UNSTEADINESS * self._unsteadiness(times))

    def run(self, times: Floats) -> NDArray[np.int64]:
        """A number that changes at every stop, and only there."""
        laps, within = np.divmod(times, self._period)
        runs: NDArray[np.int64] = laps.astype(np.int64) * len(self._stops)
        return runs + np.searchsorted(self._stops, within, side="right")


@dataclass(frozen=True)
class Phase:
    """A count of cycles at each sample of a block, and at the first of the next.

    It is split so that single precision serves within the block, however long the rig has run.
    """

    start: float
    since: Floats
    fastest: float
    """The most cycles a sample."""

    def tones(self, orders: Floats, phasors: NDArray[np.complex128]) -> Singles:
        """Sinusoids at multiples of this phase, mixed by `phasors` shaped (outputs, orders)."""
        audible = orders * self.fastest < 0.5  # The rest would alias.
        mix = (phasors * audible * np.exp(2j * np.pi * (orders * self.start % 1))).astype("c8")
        angles = np.outer((2 * np.pi * orders).astype("f4"), self.since[:-1].astype("f4"))
        waves: Singles = mix.real.copy() @ np.cos(angles)
        waves -= mix.imag.copy() @ np.sin(angles, out=angles)
        return waves

    def passes(self, order: float) -> tuple[Floats, Floats]:
        """The sample positions and the phases of an event that comes `order` times a cycle."""
        first, last = order * self.start, order * (self.start + self.since[-1])
        phases = np.arange(math.ceil(first), math.ceil(last)) / order
        return np.interp(phases - self.start, self.since, np.arange(len(self.since))), phases


def tachometer(shaft: Phase, pulses_per_turn: int) -> Floats:
    """The tachometer's volts. Each edge crosses half height at the pulse's exact angle."""
    pulses = (shaft.start % 1 + shaft.since) * pulses_per_turn - PULSE_DUTY / 2
    edge = EDGE_SAMPLES * np.diff(pulses) + 1e-9
    inside = PULSE_DUTY / 2 - np.abs(pulses - np.rint(pulses))[:-1]
    volts: Floats = PULSE_VOLTS * np.clip(0.5 + inside / edge, 0, 1)
    return volts
