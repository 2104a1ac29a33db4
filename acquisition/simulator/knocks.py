"""Blows from outside. They are no fault, and they come whether the rig turns or not."""

import math
from collections.abc import Iterator

import numpy as np

from shaftwatch.acquisition.simulator.motion import Floats, Singles, Stream, random_for
from shaftwatch.acquisition.simulator.structure import MODES
from shaftwatch.config.simulator import Knock, KnockKind

RINGING: dict[KnockKind, Floats] = {
    # Hz, damping, g at (motor, pedestal). A hammer on the pedestal rings the frame's own modes.
    "hammer": MODES[:, [0, 1, 4, 5]] * (1, 1, 0.6, 0.6),
    # A door shakes the floor, and so both ends alike.
    "door": np.array([(23, 0.06, 0.2, 0.2), (61, 0.05, 0.15, 0.15), (185, 0.05, 0.08, 0.1)]),
}
RING_SECONDS = 1
"""The slowest of these has died away by 75 dB in this time."""
APART = (0.35, 0.65)
"""The seconds between two blows of a burst."""
STRENGTH = (0.7, 1.3)


class Knocking:
    """One entry of `knocks` as a function of time. `number` is its place in the list."""

    def __init__(self, knock: Knock, rate: float, seed: int, number: int) -> None:
        self._knock, self._seed, self._number = knock, seed, number
        modes = RINGING[knock.kind]
        modes = modes[modes[:, 0] < rate / 2]  # The rest would alias.
        self._poles = 2 * np.pi * modes[:, :1] * (1j - modes[:, 1:2])
        self._amplitudes = knock.size * modes[:, 2:].T

    def add_to(self, vibration: Singles, times: Floats) -> None:
        """Adds the ringing to `vibration`, which is shaped (2, times)."""
        for at, strength in self._blows(times[0] - RING_SECONDS, times[-1]):
            span = slice(*np.searchsorted(times, (at, at + RING_SECONDS)))
            modes = np.exp(self._poles * (times[span] - at)).imag
            vibration[:, span] += strength * self._amplitudes @ modes

    def _blows(self, start: float, end: float) -> Iterator[tuple[float, float]]:
        """The time and strength of each blow of the bursts that may reach into this stretch."""
        knock = self._knock
        bursts = range(1)
        if knock.every:
            first = math.ceil((start - knock.blows * APART[1] - knock.at) / knock.every)
            bursts = range(max(first, 0), math.floor((end - knock.at) / knock.every) + 1)
        for burst in bursts:
            random = random_for(self._seed, Stream.KNOCKS, self._number, burst)
            at = knock.at + burst * (knock.every or 0)
            for _ in range(knock.blows):
                yield at, random.uniform(*STRENGTH)
                at += random.uniform(*APART)
