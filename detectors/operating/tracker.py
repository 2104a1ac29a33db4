"""Follows the rig from tick to tick through stops, transients and steady speeds."""

import math
from collections import deque
from collections.abc import Callable

import numpy as np

from shaftwatch.config.schema import Config
from shaftwatch.detectors.frames import FRAMES_PER_SECOND
from shaftwatch.detectors.operating.following import Follower
from shaftwatch.detectors.operating.lines import Lines, Match
from shaftwatch.detectors.operating.regime import STOP_DB, Levels, Operating, Regime
from shaftwatch.detectors.operating.settling import (
    CREEP_TICKS,
    SETTLING_FRAMES,
    SETTLING_SECONDS,
    SETTLING_TICKS,
    settled_lines,
    speed_settled,
)
from shaftwatch.detectors.operating.starting import PATIENCE, StartWatch
from shaftwatch.detectors.tick import SPEED_TOLERANCE, TICKS_PER_SECOND, Floats, State

SAME_SPEED = 0.8 * SPEED_TOLERANCE
"""A regime is entered closer to its speed than it is left, or a rig on the edge would flap."""
LEAVING_FRAMES = FRAMES_PER_SECOND
"""Lines must be out of place for this many frames in a row to end steady running."""
LEAVING_TICKS = 3
NO_PULSES_STOP_DB = 6.0
"""When pulses have ceased too, a much smaller fall in level confirms a stop."""
NO_PULSES_TICKS = 3 * TICKS_PER_SECOND
HYSTERESIS_DB = 3.0
NOISE_EXPONENT = 3
"""Broadband vibration grows no faster than this power of the speed."""


class Tracker:
    """`gauge` gives the speed that the latest vibration shows, or None."""

    def __init__(self, config: Config, gauge: Callable[[], float | None]) -> None:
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
        self._start = StartWatch()

    @property
    def pulses_missing(self) -> bool:
        """Whether the rig runs while its tachometer says that it does not."""
        return self._ticks_without_pulses >= NO_PULSES_TICKS

    @property
    def patience(self) -> float:
        """The seconds that alarms should wait beyond their delay."""
        regime = self.now.regime
        if not (regime and self._follower) or self._speeds or self._start.stepped:
            return 0.0
        if not regime.running:
            return PATIENCE
        return SETTLING_SECONDS if self._follower.lines.faint else 0.0

    def update(self, levels: Levels, frame: Floats | None, rpm: float | None) -> Operating:
        """Take a tick. `rpm` is the tachometer's, where there is one."""
        self._levels.append(levels)
        if frame is not None:
            self._frames.append(frame)
        if rpm:
            self._by_tachometer(rpm)
        elif not all(map(math.isnan, levels)):
            self._speeds.clear()
            self._by_vibration(levels, frame, pulses_ceased=rpm is not None)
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
        regime.lines, regime.established = lines, True
        regime.running = regime.running or not lines.idle
        if regime is self.now.regime:
            self._follower = Follower(lines, ratio=self.now.speed_ratio)

    def _by_tachometer(self, rpm: float) -> None:
        self._speeds.append(rpm)
        regime = self.now.regime
        if regime and regime.rpm:
            ratio = rpm / regime.rpm
            self._strays = self._strays + 1 if abs(ratio - 1) > SPEED_TOLERANCE else 0
            if self._strays < LEAVING_TICKS:
                self._follower = Follower(regime.lines, ratio=ratio)  # Should the pulses cease.
                self.now = Operating(State.STEADY, regime, rpm, ratio, self._strays > 0)
                return
        self.now = Operating(State.TRANSIENT, speed_rpm=rpm)
        if len(self._frames) == SETTLING_FRAMES and speed_settled(list(self._speeds)):
            speed = sum(self._speeds) / len(self._speeds)
            ratios = {known: speed / known.rpm for known in self.regimes if known.rpm}
            lines = Lines.of(np.array(self._frames))
            regime = _nearest(ratios)
            if regime is None or abs(ratios[regime] - 1) > SAME_SPEED:
                regime = self._add(lines, speed, ratios, running=True)
            self._enter(regime, lines, ratios.get(regime, 1.0))

    def _by_vibration(self, levels: Levels, frame: Floats | None, pulses_ceased: bool) -> None:
        stop_db = NO_PULSES_STOP_DB if pulses_ceased else STOP_DB
        if self.now.state is State.STEADY:
            if self._holds(levels, frame, stop_db):
                return
            self._frames.clear()
        if self.now.state is State.STOPPED:
            stop_db -= HYSTERESIS_DB
        quiet = self._quiet(levels, self.regimes, stop_db)
        stopped = quiet or (pulses_ceased and not self.regimes)
        self.now = Operating(State.STOPPED if stopped else State.TRANSIENT)
        if quiet and self._last:
            self._last.running = True  # It could be switched off, so it was on.
        if frame is None or len(self._frames) < SETTLING_FRAMES:
            return
        # A slow speed may be as quiet as a stop, but there is no hurry to find that out.
        self._rested_frames = self._rested_frames + 1 if stopped else 0
        if self._rested_frames % SETTLING_FRAMES:
            return
        frames = np.array(self._frames)
        lines = settled_lines(frames, self._levels)
        if lines and not (stopped and (lines.idle or (quiet and self.config.shaft.stopped_below))):
            self._recognise(lines, frames.mean(axis=0), quiet, pulses_ceased)

    def _quiet(self, levels: Levels, regimes: list[Regime], stop_db: float) -> bool:
        if limit := self.config.shaft.stopped_below:
            return not any(level > 20 * math.log10(limit) for level in levels)
        return any(max(regime.rises(levels)) < -stop_db for regime in regimes)

    def _holds(self, levels: Levels, frame: Floats | None, stop_db: float) -> bool:
        """Whether steady running goes on."""
        regime, ratio, starting = self.now.regime, self.now.speed_ratio, False
        if self._quiet(levels, [regime] if regime else [], stop_db):
            return False
        if regime:
            rises = regime.rises(levels)
            self._start.update(max(rises))
            if not regime.running and min(rises) > STOP_DB:
                return False
            starting = not regime.running and self._start.growing
        if frame is not None and self._follower:
            self._strays = 0 if self._follower.in_place(self._frames) else self._strays + 1
            ratio = self._follower.ratio
        rpm = regime.rpm * ratio if regime and regime.rpm else None
        self.now = Operating(State.STEADY, regime, rpm, ratio, starting or self._strays > 0)
        return self._strays < LEAVING_FRAMES

    def _recognise(self, lines: Lines, spectrum: Floats, quiet: bool, pulses_ceased: bool) -> None:
        """Decide which speed the rig has settled at."""
        levels = lines.total.tolist()
        for regime in list(self.regimes):
            if not regime.running and min(regime.rises(levels)) > STOP_DB - HYSTERESIS_DB:
                self.forget(regime)  # That was the rig switched off.
            elif regime.lines.faint and not regime.established:
                self.forget(regime)  # It would match anything, and nothing is lost with it.
        matches = {regime: regime.lines.locate(spectrum) for regime in self.regimes}
        ratios = {regime: match.ratio for regime, match in matches.items() if match.ratio}
        if same := self._same_speed(matches, lines, spectrum):
            self._enter(same, lines, min(max(ratios.get(same, 1), 1 - SAME_SPEED), 1 + SAME_SPEED))
        elif quiet and all(abs(ratio - 1) <= SAME_SPEED for ratio in ratios.values()):
            return
        elif pulses_ceased:
            self._enter(None, lines, 1.0)
        else:
            known = max(ratios, key=lambda regime: matches[regime].found, default=None)
            rpm = known.rpm * ratios[known] if known and known.rpm else None
            running = not lines.idle or self.config.shaft.stopped_below is not None
            rpm = rpm or (self._gauge() if running or self.config.shaft.rpm else None)
            self._enter(self._add(lines, rpm, ratios, running), lines, 1.0)

    def _same_speed(
        self, matches: dict[Regime, Match], lines: Lines, spectrum: Floats
    ) -> Regime | None:
        levels = lines.total.tolist()

        def likeness(regime: Regime) -> tuple[bool, float, float]:
            distance = max(map(abs, regime.rises(levels)))
            return regime.established, round(matches[regime].found, 1), -distance

        audible = [regime for regime in matches if max(regime.rises(levels)) > -STOP_DB]
        same = [
            regime
            for regime in audible
            if (ratio := matches[regime].ratio)
            and abs(ratio - 1) <= SAME_SPEED + min(regime.lines.follow(spectrum).error, SAME_SPEED)
        ]
        if same:
            return max(same, key=likeness)
        # With no sign of another speed, this is the last one, however unlike itself it has become.
        last = self._last
        unexplained = lines.idle and not any(match.ratio for match in matches.values())
        return last if unexplained and last in audible and last.established else None

    def _add(
        self, lines: Lines, rpm: float | None, ratios: dict[Regime, float], running: bool
    ) -> Regime:
        regime = Regime(self._next_key, lines, rpm, running)
        known = {other: ratio for other, ratio in ratios.items() if other.established}
        if (nearest := _nearest(known)) and nearest.running:
            explained = 20 * NOISE_EXPONENT * math.log10(max(ratios[nearest], 1))
            rise = np.nan_to_num(lines.noise - nearest.lines.noise).max()
            regime.excess_db = max(float(rise) - explained, 0.0)
        self.remember(regime)
        return regime

    def _enter(self, regime: Regime | None, lines: Lines, ratio: float) -> None:
        self._last, self._strays, self._start = regime, 0, StartWatch()
        self._follower = Follower(lines, ratio)
        rpm = regime.rpm * ratio if regime and regime.rpm else None
        self.now = Operating(State.STEADY, regime, rpm, ratio)


def _nearest(ratios: dict[Regime, float]) -> Regime | None:
    return min(ratios, key=lambda regime: abs(math.log(ratios[regime])), default=None)
