"""The stage that every tick passes first. What all detectors need is worked out here, once."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from shaftwatch.acquisition.ring import Chunk
from shaftwatch.config.schema import Config
from shaftwatch.detectors.diagnosis import find_speed
from shaftwatch.detectors.frontend.frames import Framer
from shaftwatch.detectors.frontend.health import SensorHealth
from shaftwatch.detectors.frontend.tachometer import Tachometer
from shaftwatch.detectors.operating import Operating, SilentSensors, Tracker
from shaftwatch.detectors.operating.settling import SETTLING_SECONDS
from shaftwatch.detectors.tick import TICKS_PER_SECOND, Floats, Quality, Tick, tick_length

RECENT_SECONDS = 4
LONG_GAP = 2.0
"""After a gap of more seconds than this, the rig's state has to be found anew."""


@dataclass(slots=True)
class Moment:
    """A tick, with what the alarm layer must know when findings about it come back."""

    tick: Tick
    t: float
    """The seconds of signal at its end."""
    operating: Operating
    spell: int
    """Changes whenever steady running, or the signal, is interrupted."""


class Front:
    def __init__(self, config: Config) -> None:
        self.config = config
        self.tracker = Tracker(config, self._gauge_speed)
        self.recent: deque[Tick] = deque(maxlen=RECENT_SECONDS * TICKS_PER_SECOND)
        """The latest ticks, back to the last gap at most."""
        self.faults: dict[str, str | None] = {}
        """What is wrong with each channel's sensor."""
        self._names = [channel.name for channel in config.vibration]
        self._rows = np.array([config.channels.index(channel) for channel in config.vibration])
        self._health = SensorHealth(config)
        self._silence = SilentSensors(len(self._rows))
        self._framer = Framer(config.sample_rate, len(self._rows))
        self._tachometer = None
        if key := config.tachometer:
            reader = Tachometer(config.sample_rate, key.pulses_per_turn)
            self._tachometer = key.name, config.channels.index(key), reader
        self._spell = 0

    def take(self, chunk: Chunk, may_learn: bool) -> Moment:
        joined = bool(self.recent) and not chunk.lost
        before = self.tracker.now
        if not joined:
            self.recent.clear()
        if chunk.lost > LONG_GAP * self.config.sample_rate:
            self.tracker.interrupt()

        raw = chunk.samples.take(self._rows, axis=0) if self._tachometer else chunk.samples
        seen = self._health.inspect(raw, joined)
        self.faults = dict(zip(self._names, seen.faults, strict=True))
        levels = [20 * math.log10(rms) if rms else math.nan for rms in seen.rms]
        quality = self._without_silent(seen.quality, levels)
        frame = self._framer.push(seen.samples, quality, joined)

        rotation = None
        if self._tachometer:
            name, row, reader = self._tachometer
            rotation = reader.update(chunk.samples[row], chunk.start, joined)
            self.faults[name] = _no_pulses(name) if self.tracker.pulses_missing else None
        now = self.tracker.update(levels, frame, rotation.rpm if rotation else None)
        if not joined or now.regime is not before.regime or now.state is not before.state:
            self._spell += 1

        tick = Tick(
            start=chunk.start,
            samples=seen.samples,
            quality=quality,
            joined=joined,
            frame=frame,
            state=now.state,
            speed_rpm=now.speed_rpm,
            speed_ratio=now.speed_ratio,
            rotation=rotation,
            may_learn=may_learn,
        )
        self.recent.append(tick)
        return Moment(tick, tick.stop / self.config.sample_rate, now, self._spell)

    def waveform(self, seconds: float) -> Floats:
        """The latest cleaned samples: those of `seconds`, or as many as there are."""
        ticks = list(self.recent)[-round(seconds * TICKS_PER_SECOND) :]
        return np.hstack([np.empty((len(self._rows), 0)), *(tick.samples for tick in ticks)])

    def _without_silent(
        self, quality: tuple[Quality, ...], levels: list[float]
    ) -> tuple[Quality, ...]:
        silent = self._silence.update(levels, self.tracker.now.regime)
        if not silent:
            return quality
        for row in silent:
            name, levels[row] = self._names[row], math.nan
            if self._silence.confirmed(row):
                self.faults[name] = self.faults[name] or _gone_silent(name)
        return tuple(Quality.BAD if row in silent else grade for row, grade in enumerate(quality))

    def _gauge_speed(self, running: bool) -> float | None:
        samples, rate = self.waveform(SETTLING_SECONDS), self.config.sample_rate
        nominal = self.config.shaft.rpm
        if samples.shape[1] < rate:
            return None
        found = find_speed(samples, rate, nominal) if nominal else None
        if found or not running:  # Mains hum is a harmonic family too.
            return found
        # Where the shaft's lines do not show, the first speed is presumably the usual one.
        usual = None if any(regime.rpm for regime in self.tracker.regimes) else nominal
        return find_speed(samples, rate, None) or usual


def warm_up(config: Config) -> None:
    """Have the front stage's kernels compiled or loaded, so that live data need not wait."""
    front, length = Front(config), tick_length(config.sample_rate)
    noise = np.random.default_rng(0)
    for index in range(RECENT_SECONDS * TICKS_PER_SECOND):
        front.take(
            Chunk(index * length, noise.normal(size=(len(config.channels), length)), 0), True
        )


def _no_pulses(name: str) -> str:
    return (
        f"The rig is running but {name} gives no pulses: "
        "check the tachometer's gap, its target and its cable."
    )


def _gone_silent(name: str) -> str:
    return (
        f"{name} shows only noise while the rig still runs: "
        "the sensor has probably come off, or lost its supply."
    )
