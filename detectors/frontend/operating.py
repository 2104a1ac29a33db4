"""The operating point of each tick: the state, the speed and the shaft's angle."""

import math
from collections import deque
from collections.abc import Callable, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from shaftwatch.config.schema import Config
from shaftwatch.detectors.frontend.meter import jerk
from shaftwatch.detectors.frontend.plausibility import Plausibility
from shaftwatch.detectors.frontend.speed import ARBITRARY_SPEED, LineTracker
from shaftwatch.detectors.frontend.speed_sensor import SpeedSensor
from shaftwatch.detectors.frontend.state import (
    LEAP,
    STOP_DB,
    VANISHED_DB,
    LevelTrend,
    OperatingState,
)
from shaftwatch.detectors.frontend.template import LineTemplate
from shaftwatch.detectors.model import Healthy
from shaftwatch.detectors.tick import TICKS_PER_SECOND, Floats, Shaft, State, Tick, tick_length

YOUNG_TICKS = TICKS_PER_SECOND
"""So soon after the signal began, a machine at a learned speed need not settle first."""
NO_PULSES_TICKS = 3 * TICKS_PER_SECOND
OVERRULED_TICKS = 5 * TICKS_PER_SECOND
"""A speed sensor is at fault when steady running or standstill has overruled it for so long."""
SLOWER_DB = 13.0
"""The extra fall that is allowed below the learned speeds, in dB for each share of speed. It covers
a power that goes as the sixth power of the speed, where the third is expected."""
START_TICKS = 8 * TICKS_PER_SECOND
"""A start has shown its lines this long after the level has risen by `STOP_DB`."""


class Quietest(NamedTuple):
    """Each channel's levels at the lightest load that was learned, carried to one speed."""

    rms: Sequence[float]
    jerk: Sequence[float]
    slower: float
    """The share by which that speed lies below all those that were learned."""


class Known(NamedTuple):
    """What learning has shown of the machine."""

    quietest: Callable[[float], Quietest]
    covers: Callable[[float], bool]
    """Whether a speed has been learned."""
    complete: bool


class Operating:
    def __init__(self, config: Config, on_forget: Callable[[], None]) -> None:
        self.config, self._on_forget = config, on_forget
        self.tracker = LineTracker(config.sample_rate, len(config.vibration), config.shaft.rpm)
        self.sensor = SpeedSensor(config) if config.speed_sensor else None
        self.known: Known | None = None
        self.has_run = False
        """Whether anything has shown that what is being learned is not the machine switched off."""
        self.sensed = False
        """Whether the speed sensor gave this tick's speed."""
        self.started = False
        """Whether this tick showed that all that was learned was the machine switched off."""
        self.may_be_starting = False
        self.trend, self._long_trend = LevelTrend(), LevelTrend(START_TICKS)
        self._state, self._check = OperatingState(), Plausibility(self.tracker.cell)
        self._first_reading: float | None = None
        self._overruled_ticks, self._contradiction = 0, ""
        self._tick_seconds = tick_length(config.sample_rate) / config.sample_rate
        self._first_rms: Sequence[float] | None = None
        """The level at which running began, until something has been learned."""
        self._steady_speed = self._learned_speed = self.tracker.speed
        """The last steady speed, and the last steady speed that the baseline covers."""
        self._recent_rms: deque[Sequence[float]] = deque(maxlen=TICKS_PER_SECOND)
        self._shaft: Shaft | None = None
        self._ticks = self._silent_ticks = self._loud_ticks = self._held_ticks = 0

    @property
    def state(self) -> State:
        return self._state.state

    @property
    def sensor_fault(self) -> str | None:
        if self.sensor and self._silent_ticks >= NO_PULSES_TICKS:
            return self.sensor.complaint()
        return self._contradiction if self._overruled_ticks >= OVERRULED_TICKS else None

    @property
    def running_speed(self) -> float | None:
        """The true speed at which it last ran steadily, in turns a second."""
        return self._steady_speed if self.tracker.true and self._first_rms else None

    def forget(self, keep_ranges: bool = False) -> None:
        """Start over, with nothing learned. The sensors' present ranges become the right ones."""
        self.known, self._first_rms, self.has_run = None, None, False
        self._check = Plausibility(self.tracker.cell)
        if not keep_ranges:
            self._on_forget()
        self.tracker.forget()
        self.interrupt()

    def confirm_running(self) -> None:
        """Note from outside that what is learned is not the machine switched off."""
        self.has_run = True

    def interrupt(self) -> None:
        """Find the state anew, since anything may have happened in a long gap."""
        self._state.restart()
        self._ticks = 0

    def take_up(self, lines: LineTemplate | None, speed: float, true: bool) -> None:
        """Track the speed by a stored baseline's lines, starting from its usual `speed`."""
        self.tracker.lines, self.tracker.true = lines, true
        self.tracker.lose(speed)
        self._steady_speed = self._learned_speed = speed

    def refine(self, healthy: Healthy, keep: bool) -> float:
        """Track the speed by this signal's lines. Return the factor that corrects earlier ones."""
        factor = self.tracker.refine(healthy, keep)
        # Lines of unknown speed may be a neighbour's, but hardly for a whole learning period.
        self.has_run |= self.tracker.has_seen_lines and not healthy.provisional
        self._state.rescale(factor)
        self._steady_speed *= factor
        self._learned_speed *= factor
        return factor

    def presume(self) -> float:
        """Give up measuring the speed, and say what it is presumed to be from now on."""
        self.take_up(None, self.tracker.nominal or ARBITRARY_SPEED, true=False)
        self._state.restart()
        return self._steady_speed

    def levels(self, rms: Sequence[float]) -> Sequence[float]:
        """Take a tick's RMS. A slow shaft's swings, so the highest of its last turn is given."""
        self._recent_rms.appendleft(rms)
        ticks = math.ceil(TICKS_PER_SECOND / self._steady_speed)
        return rms if ticks == 1 else np.max(list(islice(self._recent_rms, ticks)), axis=0).tolist()

    def rises(self, rms: Sequence[float]) -> tuple[list[float], list[float]]:
        """Each channel's dB over its quietest running; NaN where either level is unknown.

        In the second list, the learned level is not scaled down when the shaft slows.
        """
        rises = self._rises_at(speed := self._speed, rms)
        slower = speed < self._learned_speed
        return rises, self._rises_at(self._learned_speed, rms) if slower else rises.copy()

    def _rises_at(self, speed: float, rms: Sequence[float]) -> list[float]:
        usual = self.known.quietest(speed).rms if self.known else self._first_rms
        return _decibels(rms, usual or [0.0] * len(rms))

    @property
    def _speed(self) -> float:
        """The speed at which levels are compared. Only a measured one may excuse a low level."""
        seen = self.tracker.locked if self.state is State.STOPPED else self.tracker.found
        return self.tracker.speed if self.sensed or seen else self._learned_speed

    def update(self, tick: Tick, raw: Floats, rms: Sequence[float], rises: Sequence[float]) -> None:
        """Fill in the tick's state, speed and rotation. `raw` has a row for every channel."""
        self._ticks += 1
        self.trend.update(sum(rms), tick.joined)
        if not self.known:
            self._long_trend.update(sum(rms), tick.joined)
        rises = [rise for rise in rises if not math.isnan(rise)] or [0.0]
        frame, speed = self.tracker.take(tick), 0.0
        if self.sensor:
            usual = self._learned_speed if self.known else 0.0
            self.sensor.update(raw, tick.start, tick.joined, usual)
            speed = self._believed(self.sensor, frame, max(rms), max(rises))
        self.sensed, self.started = speed > 0, False
        if self.sensor and speed:
            self.tracker.true = True
            self.tracker.lose(speed)
            self._state.update(speed, math.inf)
            shaft = self.sensor.shaft(speed, self._shaft, tick.stop, self._tick_seconds)
        else:
            shaft = self._by_vibration(tick, frame, rms, max(rises))

        if self.state is State.TRANSIENT and self._ticks <= YOUNG_TICKS and self.known:
            plain = shaft.measured or not (self.tracker.lines or self.sensor)
            if plain and self.known.covers(shaft.speed) and max(rises) > -VANISHED_DB:
                self._state.resume()
        if self.state is State.STEADY:
            self._steady_speed = shaft.speed
            if not self.known or self.known.covers(shaft.speed):
                self._learned_speed = shaft.speed
            self._first_rms = self._first_rms or rms
            reads = self.sensor and self.sensor.reading
            self._silent_ticks = 0 if reads else self._silent_ticks + 1
        self._watch_for_start(min(rises))

        turning = shaft.measured and self.state is not State.STOPPED
        believed = self.sensor and not self._check.overrules
        tick.state = self.state
        tick.rotation = self.sensor.rotation if self.sensor and believed else None
        tick.shaft = self._shaft = shaft if turning or self.state is State.STEADY else None
        tick.speed_rpm = 60 * shaft.speed if turning and self.tracker.true else None

    def _believed(
        self, sensor: SpeedSensor, frame: Floats | None, rms: float, level: float
    ) -> float:
        """The sensor's speed, or 0 if the vibration contradicts it.

        `rms` is the loudest channel's, and `level` the most dB over the quietest learned running.
        """
        reading, check, limit = sensor.reading, self._check, self.config.shaft.stopped_below
        stands = not sensor.pulsed and 0 < rms <= (limit or 0)
        tracker, overruled = self.tracker, check.overrules
        check.note(reading)
        if frame is not None:
            # A machine may be very quiet at a speed below all that are known.
            known = self.known.quietest(reading) if self.known and reading else None
            crawls = known.slower if known else 2 * reading <= (tracker.nominal or 0)
            doubtful = not (sensor.pulsed or crawls or (limit and not stands))
            if doubtful and (stands or (known and level < -STOP_DB)):
                check.take_standstill()
            elif tracker.nominal and tracker.ready and not (self.known or tracker.lines):
                check.compare_with_nominal(tracker.peaks(), tracker.nominal)
            else:
                faint = doubtful and level < -VANISHED_DB
                check.compare_with_learned(frame, tracker.lines, self._learned_speed, faint)
        if check.overrules != overruled:
            self._state.restart()
            tracker.lose(check.speed or self._learned_speed)
            if check.speed and not (self.known or tracker.lines):
                self._first_rms = None  # So that the lines are found anew.
        if not check.overrules:
            self._overruled_ticks = 0
        elif reading and self.state is not State.TRANSIENT:
            self._overruled_ticks += 1
            if self._overruled_ticks == OVERRULED_TICKS:
                stopped = self.state is State.STOPPED
                self._contradiction = sensor.contradiction(0 if stopped else self._steady_speed)

        # A value that has never moved may be a setpoint, and does not show that the machine runs.
        self._first_reading = reading if self._first_reading is None else self._first_reading
        moved = sensor.pulsed or abs(reading - self._first_reading) > LEAP * reading
        believed = 0.0 if stands or check.overrules else reading
        self.has_run |= bool(believed and (moved or limit or tracker.shows_shaft))
        return believed

    def _by_vibration(
        self, tick: Tick, frame: Floats | None, rms: Sequence[float], level: float
    ) -> Shaft:
        """Update the state and give the shaft's motion, in a tick with no speed from a sensor."""
        tracker, before = self.tracker, self.state
        if frame is not None:
            tracker.follow(frame, self._learned_speed)
        unanchored = not (self.known or self._first_rms)
        if unanchored and tracker.ready and tick.frame is not None and not tracker.found:
            self._acquire()
        if self.known and level < -VANISHED_DB:
            level = self._stop_level(self.known.quietest(self._speed), tick, level)
        shows_shaft = tracker.shows_shaft
        if limit := self.config.shaft.stopped_below:
            level, self.has_run = max(level, 0) if max(rms) > limit else -math.inf, True
        elif self.sensor and unanchored and not shows_shaft:
            level = -math.inf
        elif self.sensor and not tracker.found and level < 0:
            level -= STOP_DB - VANISHED_DB  # With the pulses gone too, a smaller fall is a stop.

        speed = tracker.speed if tracker.found else self._steady_speed
        if any(rms):  # With every sensor at fault, nothing says that the state has changed.
            missing = not tracker.found and (tracker.lines or self.sensor)
            self._state.update(None if missing else speed, level, self.trend.falling)
        arrives = self.state is State.STEADY and before is not State.STEADY
        if arrives and self.known:
            # A speed seems to rest while frames are missed, or while a run-up's lines are faint.
            held = tracker.found and not tracker.locked
            if held or (self.trend.rising and not self.known.covers(speed)):
                self._state.wait()
        if unanchored and self.state is State.STEADY:
            # With no lines to go by, a slow run-up shows only in the level of many seconds.
            running_up = self.has_run and not tracker.found and self._long_trend.rising
            if not tracker.ready or self.trend.rising or self.trend.falling or running_up:
                self._state.wait()
            else:
                self._acquire()
                speed = tracker.speed
        if self.state is State.STEADY:
            self.has_run |= shows_shaft and tracker.true
        self.has_run |= self.state is State.STOPPED is not before and not unanchored
        angle = (self._shaft.angle if self._shaft else 0.0) + speed * self._tick_seconds
        return Shaft(speed, angle, tracker.found)

    def _stop_level(self, quietest: Quietest, tick: Tick, level: float) -> float:
        """A quiet machine's dB over its quietest running, adjusted for deciding on a stop."""
        # It may have slowed down, and be quieter at that than was reckoned.
        if quietest.slower and self.state is not State.STOPPED:
            return level + SLOWER_DB * quietest.slower
        # A neighbour can keep a stopped machine's RMS up, but not its high frequencies.
        sharp = _decibels(jerk(tick.samples).tolist(), quietest.jerk)
        return min(level, max((db for db in sharp if not math.isnan(db)), default=level))

    def _acquire(self) -> None:
        before = self.tracker.speed
        self.tracker.acquire()
        self._state.rescale(self.tracker.speed / before)
        self._steady_speed = self._learned_speed = self.tracker.speed

    def _watch_for_start(self, rise: float) -> None:
        """Detect a first start, which shows that what was learned was the machine switched off.

        Besides a large `rise` in dB it takes two of three signs, since a fault can show any one:
        new lines, a level that keeps rising, and an unfinished learning period. It takes all three
        if the shaft's lines were there before, as a step in load can show two.
        """
        self._loud_ticks = self._loud_ticks + 1 if rise >= STOP_DB else 0
        # Lines that have held at a second level show a machine with several loads.
        held = rise >= VANISHED_DB and self.tracker.shows_shaft and not self.trend.rising
        self._held_ticks = self._held_ticks + 1 if held else 0
        self.has_run |= self._held_ticks > START_TICKS
        doubt = not self.has_run and self._first_rms is not None
        self.may_be_starting = doubt and self.trend.rising and self._loud_ticks <= START_TICKS
        self.may_be_starting |= self.tracker.leaping and not self.sensed
        if doubt and self._loud_ticks and self.tracker.ready:
            new_lines = self.tracker.has_new_lines()
            learning = not (self.known and self.known.complete)
            if new_lines + self.trend.rising + learning >= 2 + self.tracker.shows_shaft:
                self.forget()
                self.started = self.has_run = True


def _decibels(levels: Sequence[float], usual: Sequence[float]) -> list[float]:
    return list(map(_rise, levels, usual))


def _rise(level: float, usual: float) -> float:
    return 20 * math.log10(level / usual) if level and usual else math.nan
