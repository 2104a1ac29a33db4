"""The sensor checks over a piece of signal that has no baseline, as a recording or a probe."""

from collections import Counter

import numpy as np

from shaftwatch.config.machine import Channel
from shaftwatch.detectors.frontend.health import USUAL_SPEED
from shaftwatch.detectors.frontend.health.faults import FAULT_DELAY, MESSAGES, Symptom
from shaftwatch.detectors.frontend.health.hum import HumMeter
from shaftwatch.detectors.frontend.health.sensor import DROPOUT_SAMPLES, Sensor
from shaftwatch.detectors.tick import TICKS_PER_SECOND, Floats, tick_length


class Checkup:
    """One channel's troubles: those that last long enough for a `fault`, or fill most of it."""

    def __init__(self, channel: Channel, rate: float, rpm: float | None = None) -> None:
        self._name, self._length = channel.name, tick_length(rate)
        self._speed = rpm / 60 if rpm else USUAL_SPEED
        self._sensor, self._hum = Sensor(channel, rate), HumMeter(rate)
        self._counts: Counter[Symptom] = Counter()
        self._figures: dict[Symptom, float] = {}
        self._ticks = self._drifting_ticks = 0
        self._rest, self._before = np.empty(0), np.zeros(self._length)

    def take(self, samples: Floats, joined: bool = True) -> list[Floats]:
        """Take any number of samples, and give the cleaned ticks that they complete."""
        samples = np.concatenate([self._rest, samples])
        whole = len(samples) // self._length * self._length
        self._rest = samples[whole:]
        return [self._inspect(raw, joined) for raw in samples[:whole].reshape(-1, self._length)]

    def finish(self) -> None:
        """End the signal. One that is shorter than a tick is examined as it is."""
        if not self._ticks and len(self._rest) >= DROPOUT_SAMPLES:
            self._inspect(self._rest, joined=False)

    def problem(self, *passed_over: Symptom) -> str | None:
        """The message of the commonest lasting symptom that makes the signal useless, if any."""
        for symptom, count in self._counts.most_common():
            if self._lasts(count, symptom) and symptom not in (Symptom.HUM, *passed_over):
                return MESSAGES[symptom].format(name=self._name, figure=self._figures[symptom])
        return None

    def note(self) -> str | None:
        """A message about hum or drift, if any. Neither keeps the machine from being judged."""
        if self._lasts(self._counts[Symptom.HUM], Symptom.HUM):
            return (
                f"Channel {self._name} is mostly at {self._figures[Symptom.HUM]:.0f} Hz. Unless "
                "the rig is stopped or has an order there, that is mains hum: check the shield."
            )
        if self._lasts(self._drifting_ticks, Symptom.DRIFT):
            return (
                f"Channel {self._name} has a bias that settles or wanders below 1 Hz, which is "
                "filtered out: look for a damp connector, heat or shocks."
            )
        return None

    def _lasts(self, ticks: int, symptom: Symptom) -> bool:
        return ticks >= FAULT_DELAY[symptom] * TICKS_PER_SECOND or 2 * ticks > self._ticks

    def _inspect(self, raw: Floats, joined: bool) -> Floats:
        sensor, cleaned = self._sensor, np.empty(len(raw))
        sensor.inspect(raw, cleaned, joined, self._speed, running=True, gain=None)
        self._ticks += 1
        self._drifting_ticks += sensor.drifts
        symptom, figure = sensor.symptom, sensor.figure
        whole = len(raw) == self._length
        if whole and not symptom and (hz := self._hum.frequency(self._before, cleaned)):
            symptom, figure = Symptom.HUM, hz
        self._before = cleaned
        if symptom:
            self._counts[symptom] += 1
            self._figures[symptom] = figure
        return cleaned
