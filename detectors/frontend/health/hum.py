"""Mains hum that swamps a channel.

It lies at the mains' frequency and its odd harmonics. A motor's own hum is at the even ones.
"""

import cmath
import math
from collections.abc import Sequence

import numpy as np

from shaftwatch.detectors.frontend.frames import FRAME_TICKS
from shaftwatch.detectors.frontend.health.faults import Fault, Symptom
from shaftwatch.detectors.frontend.peaks import MAINS_HZ
from shaftwatch.detectors.tick import TICKS_PER_SECOND, Floats, State, Tick, tick_length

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
        """The hum's frequency in Hz from two consecutive ticks; None unless `now` is mostly hum."""
        for mains, probes in zip(MAINS_HZ, self._probes, strict=True):
            lines = probes @ now
            # Harmonics that outweigh the fundamental are a machine's lines that lie near them.
            powers = 2 * np.abs(lines) ** 2
            if min(powers.sum(), 2 * powers[0]) > SHARE * np.mean(now**2):
                # How far its phase turns from one tick to the next gives the exact frequency.
                turn = lines[0] * np.conj(probes[0] @ before)
                turns = cmath.phase(turn) / math.tau - mains * self._seconds
                if abs(off := math.remainder(turns, 1) / self._seconds) < OFF_HZ:
                    return mains + off
        return None


class HumWatch:
    """Examines only channels that have grown louder, as a stopped rig often shows only hum.

    It comes after the speed has been measured, since the shaft may have gone to the mains' own.
    """

    def __init__(self, names: Sequence[str], rate: float) -> None:
        self.faults = [Fault(name, CLEAR_TICKS) for name in names]
        self.swamped: list[int] = []
        """The channels with such hum within the last frame."""
        self._meter = HumMeter(rate)
        self._before: Floats | None = None
        self._ticks_since = [FRAME_TICKS] * len(names)

    def update(self, tick: Tick, rises: Sequence[float], last_speed: float | None) -> None:
        """`rises` are the channels' dB over a level that was learned, hum and all.

        Hum does not fall with the speed, so that level must not be carried to a lower one.

        `last_speed` is the true one of the last steady running. While the shaft turns at a speed
        that is not measured, a tone may be its own, unless it is already known for hum.
        """
        before, self._before = self._before, tick.samples
        for row, fault in enumerate(self.faults):
            self._ticks_since[row] += 1
            if rises[row] > LOUDER_DB and tick.joined and before is not None:
                presumed = last_speed if fault.message or tick.state is State.STOPPED else None
                speed = tick.speed_rpm / 60 if tick.speed_rpm else presumed
                hz = speed and self._meter.frequency(before[row], tick.samples[row])
                if speed and hz and abs(math.remainder(hz, speed / 2)) > OFF_HZ:
                    fault.note(Symptom.HUM, hz)
                    self._ticks_since[row] = 0
                    continue
            fault.note_good()
        self.swamped = [row for row, ticks in enumerate(self._ticks_since) if ticks < FRAME_TICKS]
