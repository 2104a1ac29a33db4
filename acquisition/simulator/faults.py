"""What each fault adds to the vibration, at size 1 and the usual speed."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from shaftwatch.acquisition.simulator.motion import USUAL_RPM, Floats, Phase, Singles
from shaftwatch.config.machine import Bearing
from shaftwatch.config.simulator import Fault, FaultKind

BALLS, BALL_MM, PITCH_MM = 9, 7.94, 39.04
BEARING = Bearing(
    name="pedestal bearing", balls=BALLS, ball_diameter=BALL_MM, pitch_diameter=PITCH_MM
)
"""The bearing that the simulated bearing faults are in: a common 6205."""
FAINT = 0.25
"""The size of a faint bearing fault: RMS rises by 3 %, and a few lines stand out of the floor."""

SLIP = 0.005
"""Real balls skid, so the cage turns this much slower than its geometry says."""
_RATIO = BALL_MM / PITCH_MM
CAGE = (1 - _RATIO) / 2 * (1 - SLIP)
OUTER_RACE = BALLS * CAGE
INNER_RACE = BALLS * (1 - CAGE)
BALL = (1 - _RATIO**2) / _RATIO * (1 - SLIP)
"""A flaw on a ball strikes both races, so twice in each of its spins."""

AT_MOTOR = 0.35
"""The share of a fault's tones that reaches the reference sensor."""
JITTER_TURNS = 0.002
"""The scatter of an impact's timing: about 1 % of the time between two balls."""
UNEVENNESS = 0.2
"""The scatter of an impact's strength."""


@dataclass(frozen=True)
class Symptoms:
    tones: Mapping[float, float] = field(default_factory=dict)
    """Amplitudes in g at the pedestal, by order."""
    impact_order: float = 0
    """Impacts a turn."""
    impact_rms: float = 0
    """The RMS of the impacts' ringing in g at the pedestal, where the healthy rig has about 0.036.
    """
    load_order: float = 0
    """How often in a turn the flaw passes through the loaded zone, if it moves."""


SYMPTOMS: dict[FaultKind, Symptoms] = {
    "misalignment": Symptoms({2: 0.035, 3: 0.006, 4: 0.008}),
    # The pedestal lifts and lands once a turn.
    "looseness": Symptoms({order: 0.03 / order**0.5 for order in range(2, 11)}, 1, 0.025),
    # The rotor bounces off the stator and touches it again every second turn.
    "rub": Symptoms({0.5: 0.018, 1.5: 0.014, 2: 0.005, 2.5: 0.009, 3.5: 0.006}, 0.5, 0.018),
    "oil_whirl": Symptoms({0.44: 0.025}),
    "outer_race": Symptoms({OUTER_RACE: 0.008, 2 * OUTER_RACE: 0.006}, OUTER_RACE, 0.035),
    "inner_race": Symptoms({INNER_RACE: 0.008, 2 * INNER_RACE: 0.004}, INNER_RACE, 0.035, 1),
    "ball": Symptoms({BALL: 0.005}, BALL, 0.035, CAGE),
    "cage": Symptoms({CAGE: 0.005, 2 * CAGE: 0.003}, CAGE, 0.035),
}


def progress(fault: Fault, times: Floats) -> Floats:
    """How much of the fault there is at each time, from 0 to 1."""
    present = (times >= fault.at) & (times < (fault.until or math.inf))
    if fault.lasts and fault.every:
        present &= (times - fault.at) % fault.every < fault.lasts
    if not fault.ramp:
        return present.astype(np.float64)
    return np.minimum((times - fault.at) / fault.ramp, 1) * present


class Defect:
    """A fault that makes vibration of its own.

    It has its own random numbers, so the rest of the signal is the same with it and without it.
    """

    def __init__(self, fault: Fault, random: np.random.Generator) -> None:
        self.fault, self._random = fault, random
        self._symptoms = SYMPTOMS[fault.kind]
        self._orders = np.array(list(self._symptoms.tones), np.float64)
        amplitudes = np.outer((AT_MOTOR, 1), list(self._symptoms.tones.values()))
        self._phasors = amplitudes * np.exp(2j * np.pi * random.random(amplitudes.shape))

    def tones(self, shaft: Phase) -> Singles:
        return shaft.tones(self._orders, self._phasors)

    def impacts(self, shaft: Phase, force: Singles) -> tuple[Floats, Floats]:
        """The positions in this block at which it strikes, and how hard."""
        symptoms = self._symptoms
        if not symptoms.impact_order:
            return np.empty(0), np.empty(0)
        positions, turns = shaft.passes(symptoms.impact_order)
        samples = np.minimum(positions.astype(np.int64), len(force) - 1)
        turns_a_sample = np.maximum(shaft.since[samples + 1] - shaft.since[samples], 1e-4)
        late, harder = self._random.standard_normal((2, len(positions)))
        each = symptoms.impact_rms / math.sqrt(symptoms.impact_order * USUAL_RPM / 60)
        strengths = each * force[samples] * (1 + UNEVENNESS * harder)
        if symptoms.load_order:
            load = 1 + np.cos(2 * np.pi * symptoms.load_order * turns)
            strengths *= load / math.sqrt(1.5)  # The load's RMS.
        return positions + JITTER_TURNS * late / turns_a_sample, strengths
