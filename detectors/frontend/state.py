"""Whether the machine is stopped, changing speed or running.

A fault that is explained away as a start, a stop or a new speed is worse than a false alarm. So
the steady state is left only on positive evidence, and returns by itself when there is none.
"""

from collections import deque
from itertools import accumulate, islice

from shaftwatch.detectors.tick import TICKS_PER_SECOND, State

STOP_DB = 15.0
"""A stopped rig is 20 dB or more under a running one, and no fault makes it this much quieter."""
VANISHED_DB = 6.0
"""Within this of its learned level, a machine is taken to run. If its lines are lost, a level that
is lower by more means that it slows down, and one that is higher by more means a fault."""
HYSTERESIS_DB = 3.0
CONFIRM_TICKS = 4

SETTLING_TICKS = 2 * TICKS_PER_SECOND
SETTLED, UNSETTLED = 0.015, 0.025
"""Running begins when the speed moves by less than the first share a second, and ends above the
second."""
LEAP = 0.04
"""It ends at once when the speed has moved by this share within a second."""
SEARCH_TICKS = 8 * TICKS_PER_SECOND
"""A machine whose speed was lost this long ago, and that has not stopped, is judged as it is."""
RECOVERY = 0.25
"""A tick with a speed undoes this share of a tick without one."""

TREND_TICKS = 3 * TICKS_PER_SECOND
TREND_DB = 1.5
STEP_SHARE = 0.7
"""A change of level is a step if this share of it came within a quarter of a second."""


class LevelTrend:
    """Tells a level that keeps moving, as in a start or a coast-down, from one that has stepped."""

    def __init__(self, ticks: int = TREND_TICKS) -> None:
        self._rms: deque[float] = deque(maxlen=ticks)
        self._direction = self._ticks_left = 0

    @property
    def rising(self) -> bool:
        return self._ticks_left > 0 and self._direction > 0

    @property
    def falling(self) -> bool:
        return self._ticks_left > 0 and self._direction < 0

    def update(self, rms: float, joined: bool) -> None:
        if not joined:
            self._rms.clear()
        self._rms.append(rms)
        self._ticks_left -= 1
        if len(self._rms) < TICKS_PER_SECOND:
            return
        then, now = sum(islice(self._rms, 4)) / 4, (rms + self._rms[-2]) / 2
        if max(now, then) <= min(now, then) * 10 ** (TREND_DB / 20):
            return
        # A shaft's first slow turns swing the level, so only new extremes count.
        sign = 1 if now > then else -1
        levels = list(accumulate(self._rms, max if now > then else min))
        leap = max(sign * (b - a) for a, b in zip(levels, levels[2:], strict=False))
        if leap < STEP_SHARE * abs(now - then):
            # It holds for a second, since the level's scatter hides it now and then.
            self._direction, self._ticks_left = sign, TICKS_PER_SECOND


class OperatingState:
    def __init__(self) -> None:
        self.state = State.TRANSIENT
        self._speeds: deque[float] = deque(maxlen=SETTLING_TICKS)
        self._quiet, self._lost = CONFIRM_TICKS - 1, 0.0

    def restart(self) -> None:
        """Find the state anew, since anything may have happened."""
        self.state, self._lost = State.TRANSIENT, 0
        self._speeds.clear()

    def resume(self) -> None:
        """Take the machine for running without waiting for its speed to settle."""
        self.state = State.STEADY

    def wait(self) -> None:
        """Do not take it for running yet, though its speed has settled."""
        self.state = State.TRANSIENT

    def rescale(self, factor: float) -> None:
        """Multiply the remembered speeds by `factor`, when their true scale has been found."""
        self._speeds = deque((speed * factor for speed in self._speeds), SETTLING_TICKS)

    def update(self, speed: float | None, level: float, falling: bool = False) -> State:
        """Advance the state machine by a tick, and return the new state.

        `speed` is None if one is to be expected and there is none. `level` is the dB by which the
        loudest channel stands over the quietest running that is known, or infinite.
        `falling` says that the level keeps falling.
        """
        stop = STOP_DB - HYSTERESIS_DB * (self.state is State.STOPPED)
        self._quiet = min(max(self._quiet + (1 if level < -stop else -1), 0), CONFIRM_TICKS)
        # The count of lost ticks falls slowly, or lines that come and go would suspend judging.
        if speed:
            self._lost = max(self._lost - RECOVERY, 0)
        elif level > -VANISHED_DB and not falling:  # A quiet machine may be turning slowly.
            self._lost = min(self._lost + 1, 2 * SEARCH_TICKS)
        if self._quiet == CONFIRM_TICKS or (self._quiet and self.state is State.STOPPED):
            self.state, self._lost = State.STOPPED, 0
            self._speeds.clear()
        elif speed:
            self._speeds.append(speed)
            self.state = State.STEADY if self._settled() else State.TRANSIENT
        else:
            # No coast-down is louder than running. What hides the lines then is a fault.
            if self.state is State.STEADY and level > VANISHED_DB:
                self._lost = max(self._lost, SEARCH_TICKS)
            self.state = State.STEADY if self._lost >= SEARCH_TICKS else State.TRANSIENT
        return self.state

    def _settled(self) -> bool:
        speeds, running = self._speeds, self.state is State.STEADY
        if len(speeds) < SETTLING_TICKS:
            return running and abs(speeds[-1] / speeds[0] - 1) < LEAP
        half = SETTLING_TICKS // 2
        earlier = sum(islice(speeds, half))
        slew = abs((sum(speeds) - earlier) / earlier - 1)
        if running:
            return slew < UNSETTLED and abs(speeds[-1] / speeds[half - 1] - 1) < LEAP
        return slew < SETTLED and max(speeds) < min(speeds) * (1 + LEAP)
