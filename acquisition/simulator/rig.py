"""The rig as its sensors see it.

Samples are made in blocks of a fixed length, so they do not depend on how they are read. What
changes slowly is worked out at knots, a few dozen samples apart, and joined by straight lines.
"""

import math

import numpy as np
from numpy.typing import NDArray

from shaftwatch.acquisition.simulator.faults import SYMPTOMS, Defect, progress
from shaftwatch.acquisition.simulator.knocks import Knocking
from shaftwatch.acquisition.simulator.load import LoadCycle
from shaftwatch.acquisition.simulator.motion import (
    USUAL_RPM,
    Drive,
    Floats,
    Meander,
    Phase,
    Singles,
    Stream,
    random_for,
    tachometer,
)
from shaftwatch.acquisition.simulator.structure import Structure, white_noise
from shaftwatch.acquisition.source import Samples
from shaftwatch.config.simulator import Fault, FaultKind, SimulatorSettings

KNOTS_PER_SECOND = 64

# Pairs are (motor, pedestal). Amplitudes are in g.
UNBALANCE = np.array([[0.0033 * np.exp(0.7j)], [0.006]])
"""1X far above the critical speed. At the default speed it is about four times this."""
LINES = {
    2: (0.005, 0.006),
    3: (0.002, 0.0035),
    4: (0.0025, 0.0015),
    5: (0.001, 0.0012),
    6: (0.0012, 0.0008),
    7.31: (0.004, 0.002),  # The blades of a belt-driven fan,
    21.6: (0.003, 0.0015),  # and the motor's slots.
}
"""The other lines of the healthy rig at the usual speed, by order."""
MAINS_HZ = 50
HUM = {1: (0.0008, 0.0007), 3: (0.0002, 0.0003)}
SENSOR_NOISE = np.array([[0.0008], [0.0008], [0.005]], np.float32)
"""RMS, and in volts for the tachometer."""

DRIFT_PERIODS = (240, 6 * 3600)
UNBALANCE_SCATTER = 0.02
CRITICAL_SCATTER = 0.003
"""Standard deviations from one run to the next, as shares."""


class Rig:
    """An endless stream of three rows: motor and pedestal in g, and a tachometer in volts."""

    def __init__(
        self, settings: SimulatorSettings, rate: float = 4096, pulses_per_turn: int = 1
    ) -> None:
        self.settings, self.rate, self.pulses_per_turn = settings, rate, pulses_per_turn
        random = np.random.default_rng(settings.seed)
        self._drive = Drive(settings, random)
        self._drifts = [Meander(random, DRIFT_PERIODS) for _ in range(3)]
        self._orders = np.array(list(LINES), np.float64)
        phases = np.exp(2j * np.pi * random.random((2, len(LINES))))
        self._lines = np.array(list(LINES.values())).T * phases
        self._step = math.ceil(rate / KNOTS_PER_SECOND)
        self._shares = np.linspace((1, 0), (0, 1), self._step, endpoint=False, dtype="f4").T.copy()
        self._structure = Structure(rate, random, self._step)
        self._random = random
        self._defects = [
            Defect(fault, own)
            for fault, own in zip(settings.faults, random.spawn(len(settings.faults)), strict=True)
            if fault.kind in SYMPTOMS
        ]
        self._load = LoadCycle(settings.load, settings.seed) if settings.load.levels else None
        self._knocks = [
            Knocking(knock, rate, settings.seed, number)
            for number, knock in enumerate(settings.knocks)
        ]
        self._position = 0
        self._turns = 0.0
        self._unread = np.empty((3, 0), np.float32)

    def read(self, count: int) -> Samples:
        """The next `count` samples, shaped (3, count)."""
        samples = np.empty((3, count))
        filled = 0
        while wanted := count - filled:
            if not self._unread.size:
                self._unread = self._next_block()
            piece, self._unread = self._unread[:, :wanted], self._unread[:, wanted:]
            samples[:, filled : filled + piece.shape[1]] = piece
            filled += piece.shape[1]
        return samples

    def rpm(self, seconds: float) -> float:
        """The true speed at any time, wander included."""
        return float(self._drive.rpm(np.array([seconds], np.float64))[0])

    def load(self, seconds: float) -> tuple[float, float]:
        """By how many dB the load raises the noise and the lines at any time."""
        if not self._load:
            return 0, 0
        noise, lines = self._load.decibels(np.array([seconds], np.float64))[:, 0]
        return float(noise), float(lines)

    def process_values(self, times: Floats) -> Floats:
        """The `speed` and `load` signals, shaped (2, times): rpm, and dB of added noise."""
        load = self._load.decibels(times)[0] if self._load else np.zeros(len(times))
        return np.array([self._drive.rpm(times), load])

    def _next_block(self) -> Singles:
        length = self._structure.block
        elapsed = np.arange(length + 1) / self.rate
        times = self._position / self.rate + elapsed
        knots = times[:: self._step]
        rpm = self._drive.rpm(knots)
        speed = self._between(rpm / USUAL_RPM)
        turns = np.zeros(length + 1)
        np.cumsum(speed, dtype=np.float64, out=turns[1:])
        shaft = Phase(self._turns, turns * (USUAL_RPM / 60 / self.rate), rpm.max() / 60 / self.rate)

        # Without a load, skip the interpolation, whose rounding would move the gains from 1.
        noise, lines = np.ones((2, 1), np.float32)
        if self._load:
            noise, lines = self._between(10 ** (self._load.decibels(knots) / 20))

        vibration = self._vibration(shaft, speed, times[:-1], noise, lines)
        vibration += self._synchronous(shaft, rpm, knots) * lines
        vibration *= self._between(self._drift(knots))
        for fault in self._present("level", times):
            vibration *= 1 + (fault.size - 1) * progress(fault, times[:-1])
        for knocking in self._knocks:
            knocking.add_to(vibration, times[:-1])

        mains = Phase(MAINS_HZ * times[0], MAINS_HZ * elapsed, MAINS_HZ / self.rate)
        block = SENSOR_NOISE * white_noise(self._random, 3, length)
        block[:2] += vibration + mains.tones(np.array(list(HUM)), np.array(list(HUM.values())).T)
        block[2] += tachometer(shaft, self.pulses_per_turn)
        self._position += length
        self._turns += shaft.since[-1]
        return block

    def _vibration(
        self, shaft: Phase, speed: Singles, times: Floats, noise: Singles, lines: Singles
    ) -> Singles:
        """The vibration without 1X, in g. It grows with the speed and the load's two gains."""
        tones = shaft.tones(self._orders, self._lines) * (speed * lines)
        impacts = [(np.empty(0), np.empty(0))]
        for defect in self._defects:
            if _overlaps(defect.fault, times):
                force = (defect.fault.size * progress(defect.fault, times)).astype("f4") * speed
                tones += defect.tones(shaft) * force
                impacts.append(defect.impacts(shaft, force))
        positions, strengths = np.concatenate(impacts, axis=1)
        return tones + self._structure.respond(speed * noise, positions, strengths)

    def _synchronous(self, shaft: Phase, rpm: Floats, knots: Floats) -> Singles:
        """1X: the force that an unbalanced Jeffcott rotor puts on its bearings."""
        unbalance, critical = self._scatter(self._drive.run(knots))
        for fault in self._present("unbalance", knots):
            unbalance *= 1 + fault.size * progress(fault, knots)
        for fault in self._present("stiffness", knots):
            critical *= 1 + fault.size * progress(fault, knots)
        ratio = rpm / (self.settings.critical_rpm * critical)
        response = ratio**2 / (1 - ratio**2 + 2j * self.settings.damping * ratio)
        phasors = UNBALANCE * unbalance * response
        cosine, sine = shaft.tones(np.ones(1), np.array([[1], [-1j]]))
        wave: Singles = self._between(phasors.real) * cosine - self._between(phasors.imag) * sine
        return wave

    def _scatter(self, runs: NDArray[np.int64]) -> Floats:
        """Factors on the unbalance and on the critical speed, drawn anew after each stop."""
        numbers, which = np.unique(runs, return_inverse=True)
        draws = [random_for(self.settings.seed, Stream.RUNS, n).normal(size=2) for n in numbers]
        factors: Floats = 1 + np.clip(draws, -3, 3) * (UNBALANCE_SCATTER, CRITICAL_SCATTER)
        return factors[which].T

    def _drift(self, knots: Floats) -> Floats:
        """Each channel's gain. Temperature moves both, and each has a smaller drift of its own."""
        common, *own = (meander(knots) for meander in self._drifts)
        gains: Floats = np.exp(self.settings.drift * (0.8 * common + 0.6 * np.array(own)))
        return gains

    def _present(self, kind: FaultKind, times: Floats) -> list[Fault]:
        return [f for f in self.settings.faults if f.kind == kind and _overlaps(f, times)]

    def _between(self, knots: Floats) -> Singles:
        """Linear interpolation from the knots to every sample."""
        ends = np.empty((*knots[..., 1:].shape, 2), np.float32)
        ends[..., 0], ends[..., 1] = knots[..., :-1], knots[..., 1:]
        lines: Singles = ends @ self._shares
        return lines.reshape(*knots.shape[:-1], -1)


def _overlaps(fault: Fault, times: Floats) -> bool:
    return bool(fault.at <= times[-1] and times[0] < (fault.until or math.inf))
