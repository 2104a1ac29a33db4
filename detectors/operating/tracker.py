"""Follows the rig from tick to tick through stops, transients and steady speeds."""

import math
from collections import deque
from collections.abc import Callable

import numpy as np

from shaftwatch.config.schema import Config
from shaftwatch.detectors.operating import recognition
from shaftwatch.detectors.operating.following import Follower
from shaftwatch.detectors.operating.lines import Lines
from shaftwatch.detectors.operating.recognition import SAME_SPEED, Ratios
from shaftwatch.detectors.operating.regime import (
    DOUBT,
    NO_PATIENCE,
    STOP_DB,
    Levels,
    Operating,
    Patience,
    Regime,
)
from shaftwatch.detectors.operating.settling import (
    CREEP_TICKS,
    SETTLING_FRAMES,
    SETTLING_TICKS,
    settled_lines,
    speed_settled,
)
from shaftwatch.detectors.operating.starting import StartWatch
from shaftwatch.detectors.tick import SPEED_TOLERANCE, TICKS_PER_SECOND, Floats, State

YOUNG_TICKS = TICKS_PER_SECOND
"""So soon after the signal began, a tachometer may not have found its pulses yet."""
LEAVING_TICKS = 3
NO_PULSES_STOP_DB = 6.0
"""When pulses have ceased too, a much smaller fall in level confirms a stop."""
NO_PULSES_TICKS = 3 * TICKS_PER_SECOND
HYSTERESIS_DB = 3.0


class Tracker:
    """`gauge` gives the speed that the latest vibration shows, told whether the rig surely runs."""

    def __init__(self, config: Config, gauge: Callable[[bool], float | None]) -> None:
        self.config = config
        self.regimes: list[Regime] = []
        self.now = Operating(State.TRANSIENT)
        self._gauge = gauge
        self._next_key = 1
        self._frames: deque[Floats] = deque(maxlen=SETTLING_FRAMES)
        self._speeds: deque[float] = deque(maxlen=SETTLING_TICKS)
        self._last: Regime | None = None
        self._levels: deque[Levels] = deque(maxlen=CREEP_TICKS)
        self._follower: Follower | None = None
        self._strays = 0
        self._rested_frames = 0
        self._ticks_without_pulses = 0
        self._start: StartWatch | None = None

    @property
    def pulses_missing(self) -> bool:
        """Whether the rig runs while its tachometer says that it does not."""
        return self._ticks_without_pulses >= NO_PULSES_TICKS

    def update(self, levels: Levels, frame: Floats | None, rpm: float | None) -> Operating:
        """Take a tick. `rpm` is the tachometer's, where there is one."""
        self._levels.append(levels)
        young = len(self._levels) <= YOUNG_TICKS
        if frame is not None:
            self._frames.append(frame)
        if rpm:
            self._by_tachometer(rpm)
        elif not all(map(math.isnan, levels)):
            if self._speeds and self.now.regime:  # The pulses have ceased; go on by the lines.
                self._follower = Follower(self.now.regime.lines, ratio=self.now.speed_ratio)
            self._speeds.clear()
            self._by_vibration(levels, frame, pulses_ceased=rpm is not None and not young)
        if young and frame is not None and self.now.state is State.TRANSIENT:
            self._resume(rpm)
        if rpm != 0:
            self._ticks_without_pulses = 0
        elif self.now.state is State.STEADY:
            self._ticks_without_pulses += 1
        return self.now

    def interrupt(self) -> None:
        """Start afresh, since anything may have happened in a long gap."""
        self._frames.clear()
        self._levels.clear()
        self._speeds.clear()
        self.now = Operating(State.TRANSIENT)

    def remember(self, regime: Regime) -> None:
        self.regimes.append(regime)
        self._next_key = max(self._next_key, regime.key + 1)

    def forget(self, regime: Regime) -> None:
        self.regimes = [known for known in self.regimes if known is not regime]
        if regime is self._last:
            self._last = None
        if regime is self.now.regime:
            self.now = Operating(State.TRANSIENT)

    def refine(self, regime: Regime, lines: Lines) -> None:
        """Know a regime by the lines of all that was learned of it, not just its first seconds."""
        regime.running = regime.running or (regime.lines.idle and not lines.idle)
        regime.lines, regime.established = lines, True
        if regime is self.now.regime:
            self._follower = Follower(lines, ratio=self.now.speed_ratio)

    def _by_tachometer(self, rpm: float) -> None:
        self._speeds.append(rpm)
        regime = self.now.regime
        if regime and regime.rpm:
            ratio = rpm / regime.rpm
            self._strays = self._strays + 1 if abs(ratio - 1) > SPEED_TOLERANCE else 0
            if self._strays < LEAVING_TICKS:
                self.now = _steady(regime, ratio, DOUBT if self._strays else NO_PATIENCE)
                return
        self.now = Operating(State.TRANSIENT, speed_rpm=rpm)
        if len(self._frames) == SETTLING_FRAMES and speed_settled(list(self._speeds)):
            speed = sum(self._speeds) / len(self._speeds)
            ratios, lines = self._ratios(speed), Lines.of(np.array(self._frames))
            regime = recognition.by_speed(ratios) or self._add(lines, speed, ratios, running=True)
            self._enter(regime, lines, ratios.get(regime, 1.0))

    def _ratios(self, rpm: float) -> Ratios:
        return {regime: rpm / regime.rpm for regime in self.regimes if regime.rpm}

    def _resume(self, rpm: float | None) -> None:
        """After a restart or a gap, a rig that is plainly at a learned speed need not settle."""
        learned = [regime for regime in self.regimes if regime.established]
        spectrum = np.mean(self._frames, axis=0)
        ratios = self._ratios(rpm) if rpm else recognition.at_a_glance(learned, spectrum)
        if (regime := recognition.by_speed(ratios)) and regime in learned:
            self._enter(regime, regime.lines, ratios[regime])

    def _by_vibration(self, levels: Levels, frame: Floats | None, pulses_ceased: bool) -> None:
        stop_db = NO_PULSES_STOP_DB if pulses_ceased else STOP_DB
        if self.now.state is State.STEADY and self._follower:
            if self._holds(self._follower, levels, frame, stop_db):
                return
            self._frames.clear()
        if self.now.state is State.STOPPED:
            stop_db -= HYSTERESIS_DB
        quiet = self._quiet(levels, self.regimes, stop_db)
        stopped = quiet or (pulses_ceased and not self.regimes)
        self.now = Operating(State.STOPPED if stopped else State.TRANSIENT)
        if quiet and self._last:
            self._last.running = self._last.switched = True
        if frame is None or len(self._frames) < SETTLING_FRAMES:
            return
        # A slow speed may be as quiet as a stop, but there is no hurry to find that out.
        self._rested_frames = self._rested_frames + 1 if stopped else 0
        if self._rested_frames % SETTLING_FRAMES:
            return
        frames = np.array(self._frames)
        lines = settled_lines(frames, self._levels, stopped)
        if lines and not (stopped and (lines.idle or (quiet and self.config.shaft.stopped_below))):
            self._recognise(lines, frames.mean(axis=0), quiet, pulses_ceased)

    def _quiet(self, levels: Levels, regimes: list[Regime], stop_db: float) -> bool:
        if limit := self.config.shaft.stopped_below:
            return not any(level > 20 * math.log10(limit) for level in levels)
        return any(max(regime.rises(levels)) < -stop_db for regime in regimes)

    def _holds(
        self, follower: Follower, levels: Levels, frame: Floats | None, stop_db: float
    ) -> bool:
        """Whether steady running goes on."""
        regime = self.now.regime
        if self._quiet(levels, [regime] if regime else [], stop_db):
            return False
        if frame is not None:
            follower.update(self._frames)
        if regime:
            follower.note_level(levels, regime)
        patience = follower.patience
        if regime and self._may_be_off(regime):
            start = self._start = self._start or StartWatch(regime)
            start.update(regime.rises(levels), frame)
            if start.started:
                return False
            patience = Patience(*map(max, patience, start.patience))
        self.now = _steady(regime, follower.ratio, patience)
        return not follower.lost

    def _may_be_off(self, regime: Regime) -> bool:
        """A resonance with no plain line is taken for running, but a shaft may yet start in it."""
        if not regime.running:
            return True
        return regime.lines.faint and not (
            regime.switched or self.config.shaft.stopped_below or self.config.tachometer
        )

    def _recognise(self, lines: Lines, spectrum: Floats, quiet: bool, pulses_ceased: bool) -> None:
        """Decide which speed the rig has settled at."""
        levels, started = lines.levels, False
        for regime in list(self.regimes):
            if not regime.running and min(regime.rises(levels)) > STOP_DB - HYSTERESIS_DB:
                self.forget(regime)  # That was the rig switched off.
                started = True
            elif regime.lines.faint and not regime.established:
                self.forget(regime)  # It would match anything, and nothing is lost with it.
        matches = {regime: recognition.match(regime, lines, spectrum) for regime in self.regimes}
        ratios = {regime: match.ratio for regime, match in matches.items() if match.ratio}
        if same := recognition.by_lines(matches, lines, spectrum, self._last):
            self._enter(same, lines, min(max(ratios.get(same, 1), 1 - SAME_SPEED), 1 + SAME_SPEED))
        elif quiet and all(abs(ratio - 1) <= SAME_SPEED for ratio in ratios.values()):
            return
        elif pulses_ceased:
            self._enter(None, lines, 1.0)
        else:
            known = max(ratios, key=lambda regime: matches[regime].found, default=None)
            rpm = known.rpm * ratios[known] if known and known.rpm else None
            running = started or not lines.idle or self.config.shaft.stopped_below is not None
            rpm = rpm or self._gauge(running)
            self._enter(self._add(lines, rpm, ratios, running), lines, 1.0)

    def _add(self, lines: Lines, rpm: float | None, ratios: Ratios, running: bool) -> Regime:
        excess = recognition.excess_db(lines, ratios)
        regime = Regime(self._next_key, lines, rpm, running, excess_db=excess)
        self.remember(regime)
        return regime

    def _enter(self, regime: Regime | None, lines: Lines, ratio: float) -> None:
        self._last, self._strays, self._start = regime, 0, None
        if regime and regime.established:
            # Lines that come and go would end steady running again and again.
            shared = lines if lines is regime.lines else regime.lines.shared_with(lines, ratio)
            self._follower = Follower(shared, ratio=ratio)
        else:
            self._follower = Follower(lines, ratio)
        self.now = _steady(regime, ratio, DOUBT)


def _steady(regime: Regime | None, ratio: float, patience: Patience) -> Operating:
    rpm = regime.rpm * ratio if regime and regime.rpm else None
    return Operating(State.STEADY, regime, rpm, ratio, patience)
