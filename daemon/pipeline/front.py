"""The stage that every tick passes first. What all detectors need is worked out here, once."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from shaftwatch.acquisition.ring import Chunk
from shaftwatch.config.schema import Config
from shaftwatch.detectors.baseline.comparison import Compared, Comparison
from shaftwatch.detectors.frontend.analyser import Analyser
from shaftwatch.detectors.frontend.health import SensorHealth
from shaftwatch.detectors.frontend.health.hum import HumWatch
from shaftwatch.detectors.frontend.meter import process_value
from shaftwatch.detectors.frontend.operating import Operating
from shaftwatch.detectors.frontend.silence import SilentSensors
from shaftwatch.detectors.tick import TICKS_PER_SECOND, Floats, Quality, State, tick_length

RECENT_SECONDS = 4
LONG_GAP = 2.0
"""After a gap of more seconds than this, the rig's state has to be found anew."""
LONG_ENOUGH = 2 * TICKS_PER_SECOND
"""The ticks without a gap that detectors need to gather evidence."""
MOST_SHORT_RUNS = 4
"""After more runs in a row that are shorter than that, the machine counts as not judged."""
WARM_UP_DB = 2
"""Limits are this much wider at a start, and narrow in whole dB over `learning.warm_up`."""


@dataclass(slots=True)
class TickContext:
    """A tick, with what the alarm layer must know when findings about it come back."""

    tick: Compared
    t: float
    """The seconds of signal at its end."""
    steady_run: int
    """Changes whenever steady running, or the signal, is interrupted."""
    may_be_starting: bool = False
    may_be_stopping: bool = False
    """The level keeps moving, so alarms of that direction wait to see where it goes."""


class FrontStage:
    def __init__(self, config: Config) -> None:
        self.config = config
        self._health = SensorHealth(config)
        self.operating = Operating(config, self._health.forget)
        self.comparison = Comparison()
        self.recent: deque[Compared] = deque(maxlen=RECENT_SECONDS * TICKS_PER_SECOND)
        """The latest ticks, back to the last gap at most."""
        self.faults: dict[str, str | None] = {}
        """What is wrong with each channel's sensor."""
        self._names = [channel.name for channel in config.vibration]
        self._rows = np.array([config.channels.index(channel) for channel in config.vibration])
        self._load, self._loadless = config.load, 0
        self._load_row = config.channels.index(config.load) if config.load else 0
        self._unbroken = self._short_runs = 0
        self._hum = HumWatch(self._names, config.sample_rate)
        self._silence = SilentSensors(len(self._rows))
        self._analyser = Analyser(config.sample_rate, len(self._rows))
        self._steady_run = 0
        self._stood_at = -math.inf

    @property
    def choppy(self) -> bool:
        """Whether gaps keep coming too soon after each other for any evidence to gather."""
        return self._short_runs > MOST_SHORT_RUNS

    def reconfigure(self, config: Config) -> None:
        self.config = self.operating.config = config

    def take(self, chunk: Chunk, may_learn: bool) -> TickContext:
        operating, joined = self.operating, bool(self.recent) and not chunk.lost
        before = operating.state
        if not joined:
            self.recent.clear()
        self._unbroken = self._unbroken + 1 if joined else 0
        self._short_runs = 0 if self._unbroken >= LONG_ENOUGH else self._short_runs + (not joined)
        if chunk.lost > LONG_GAP * self.config.sample_rate:
            operating.interrupt()

        mixed = len(self._rows) < len(chunk.samples)
        raw = chunk.samples[self._rows] if mixed else chunk.samples
        running = before is State.STEADY and operating.has_run
        seen = self._health.inspect(raw, joined, operating.running_speed, running)
        self.faults = dict(zip(self._names, seen.faults, strict=True))
        rms = operating.levels(seen.rms)
        rises, with_hum = operating.rises(rms)
        for row in self._hum.swamped:
            rises[row] = math.nan
        quality = self._without_silent(seen.quality, rises)
        tick = Compared(chunk.start, seen.samples, quality, joined, may_learn=may_learn)
        self._analyser.against_time(tick)
        operating.update(tick, chunk.samples, rms, rises)
        self._leave_out_hum(tick, with_hum)
        if operating.sensor:
            self.faults[operating.sensor.name] = operating.sensor_fault
        if load := self._load:
            tick.load = process_value(chunk.samples[self._load_row])
            self._loadless = self._loadless + 1 if tick.load is None else 0
            self.faults[load.name] = (
                _no_load(load.name) if self._loadless > TICKS_PER_SECOND else None
            )

        t = tick.stop / self.config.sample_rate
        if tick.state is State.STOPPED or operating.started:
            self._stood_at = t
        if not joined or tick.state is not before:
            self._steady_run += 1
        self._analyser.against_angle(tick)
        # While a change stands, a start does not widen the limits: it would seem to have recovered.
        self.comparison.take(tick, self._warm_up_db(t) if may_learn else 0)
        self.recent.append(tick)
        return TickContext(
            tick, t, self._steady_run, operating.may_be_starting, operating.trend.falling
        )

    def waveform(self, seconds: float) -> Floats:
        """The latest cleaned samples: those of `seconds`, or as many as there are."""
        ticks = list(self.recent)[-round(seconds * TICKS_PER_SECOND) :]
        return np.hstack([np.empty((len(self._rows), 0)), *(tick.samples for tick in ticks)])

    def _warm_up_db(self, t: float) -> int:
        age, warm_up = t - self._stood_at, self.config.learning.warm_up
        return math.ceil(WARM_UP_DB * (1 - age / warm_up)) if age < warm_up else 0

    def _without_silent(
        self, quality: tuple[Quality, ...], rises: list[float]
    ) -> tuple[Quality, ...]:
        judged = self.operating.state is State.STEADY and self.operating.known is not None
        silent = self._silence.update(rises, judged)
        for row in silent:
            name, rises[row] = self._names[row], math.nan
            if self._silence.confirmed(row):
                self.faults[name] = self.faults[name] or _gone_silent(name)
        return _without(silent, quality)

    def _leave_out_hum(self, tick: Compared, rises: list[float]) -> None:
        self._hum.update(tick, rises, self.operating.running_speed)
        for name, fault in zip(self._names, self._hum.faults, strict=True):
            self.faults[name] = self.faults[name] or fault.message
        if swamped := self._hum.swamped:
            tick.quality = _without(swamped, tick.quality)
            if tick.frame is not None:
                tick.frame = tick.frame.copy()  # The speed is still read from the whole one.
                tick.frame[swamped] = np.nan


def _without(rows: list[int], quality: tuple[Quality, ...]) -> tuple[Quality, ...]:
    if not rows:
        return quality
    return tuple(Quality.BAD if row in rows else grade for row, grade in enumerate(quality))


def load_kernels(config: Config) -> None:
    """Have the front stage's kernels compiled or loaded, so that live data need not wait."""
    front, length = FrontStage(config), tick_length(config.sample_rate)
    noise, tone = np.random.default_rng(0), 9 * np.sin(np.arange(length) * (20 * math.tau / length))
    for index in range(RECENT_SECONDS * TICKS_PER_SECOND):
        samples = tone + noise.normal(size=(len(config.channels), length))
        front.take(Chunk(index * length, samples, 0), True)


def _no_load(name: str) -> str:
    return f"{name} gives no value, so the load is told from the vibration: check its cable."


def _gone_silent(name: str) -> str:
    return (
        f"{name} shows only noise while the rig still runs: "
        "the sensor has probably come off, or lost its supply."
    )
