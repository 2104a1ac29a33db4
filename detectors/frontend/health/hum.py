"""Mains hum that swamps a channel.

It lies at the mains' frequency and its odd harmonics. A motor's own hum is at the even ones.
"""

import cmath
import math
from collections.abc import Sequence

import numpy as np

from shaftwatch.detectors.frontend.health.faults import Fault, Symptom
from shaftwatch.detectors.frontend.peaks import MAINS_HZ
from shaftwatch.detectors.tick import TICKS_PER_SECOND, Floats, tick_length

HARMONICS = (1, 3, 5, 7)
LOUDER_DB, SHARE = 3.0, 0.5
"""A channel is swamped if it has risen by so much, and this share of its power is hum."""
OFF_HZ = 0.25
"""Hum is nearer than this to the mains' frequency, and further from the shaft's half orders."""
CLEAR_TICKS = 60 * TICKS_PER_SECOND
"""Hum comes and goes with other loads, and is one fault all the while."""


class HumMeter:
    def __init__(self, rate: float) -> None:
        length, hz = tick_length(rate), np.outer(MAINS_HZ, HARMONICS)[..., np.newaxis]
        self._seconds, window = length / rate, np.hanning(length + 1)[:-1]
        tones = np.exp(-2j * np.pi * hz * np.arange(length) / rate) * (hz < rate / 2)
        self._probes = tones * window / window.sum()

    def frequency(self, before: Floats, now: Floats) -> float | None:
        """That of the hum in two ticks in a row, if the second is mostly hum."""
        for mains, probes in zip(MAINS_HZ, self._probes, strict=True):
            lines = probes @ now
            if 2 * np.sum(np.abs(lines) ** 2) > SHARE * np.mean(now**2):
                # How far its phase turns from one tick to the next gives the exact frequency.
                turn = lines[0] * np.conj(probes[0] @ before)
                turns = cmath.phase(turn) / math.tau - mains * self._seconds
                if abs(off := math.remainder(turns, 1) / self._seconds) < OFF_HZ:
                    return mains + off
        return None


class HumWatch:
    """Examines only channels that have grown louder, as a stopped rig often shows only hum."""

    def __init__(self, names: Sequence[str], rate: float) -> None:
        self.faults = [Fault(name, CLEAR_TICKS) for name in names]
        self._meter = HumMeter(rate)
        self._before: Floats | None = None

    def update(
        self, samples: Floats, joined: bool, rises: Sequence[float], speed: float | None
    ) -> list[int]:
        """The channels that are swamped in this tick.

        `rises` are their dB over healthy running. Without the true `speed`, hum may be an order.
        """
        before, self._before, swamped = self._before, samples, []
        for row, fault in enumerate(self.faults):
            if rises[row] > LOUDER_DB and speed and joined and before is not None:
                hz = self._meter.frequency(before[row], samples[row])
                if hz and abs(math.remainder(hz, speed / 2)) > OFF_HZ:
                    fault.note(Symptom.HUM, hz)
                    swamped.append(row)
                    continue
            fault.note_good()
        return swamped
