"""Where the live monitor's results go."""

import time
from collections.abc import Sequence

from shaftwatch.daemon.bus.server import Bus
from shaftwatch.daemon.events import FLEETING, Event, stamp
from shaftwatch.daemon.pipeline.outlet import AlarmState, Outlet
from shaftwatch.daemon.service.recorder import Recorder

ALARMS = "alarms"
"""The journal's key for the alarm layer's state."""
CLOCK = "clock"
"""The journal's key for the time of the last commit, by `steady_clock`."""

_EPOCH = time.time() - time.monotonic()


def steady_clock() -> float:
    """A monotonic clock that matched Unix time at the start. Shelves are timed by it."""
    return _EPOCH + time.monotonic()


class LiveOutlet(Outlet):
    def __init__(self, machine: str, bus: Bus, recorder: Recorder) -> None:
        self.closed = False
        """Set when its monitor is replaced, so that late results of its threads are dropped."""
        self._machine, self._bus, self._recorder = machine, bus, recorder

    def publish(self, events: Sequence[Event], alarms: AlarmState | None) -> None:
        if not self.closed:
            now = time.time()
            stamped = [stamp(event, self._machine, now) for event in events]
            state: dict[str, object] = {} if alarms is None else {ALARMS: alarms}
            if state or any(event["kind"] not in FLEETING for event in events):
                state[CLOCK] = steady_clock()
            self._bus.publish(stamped, state)

    def capture(
        self, alarms: Sequence[str], position: int, incident: str | None, fresh: bool
    ) -> str | None:
        return None if self.closed else self._recorder.trigger(alarms, position, incident, fresh)

    def clock(self) -> float:
        return steady_clock()
