"""Where the live monitor's results go."""

import time
from collections.abc import Sequence

from shaftwatch.daemon.bus.server import Bus
from shaftwatch.daemon.events import Event, stamp
from shaftwatch.daemon.pipeline.monitor import AlarmState, Outlet
from shaftwatch.daemon.service.recorder import Recorder

ALARMS = "alarms"
"""The journal's key for the alarm layer's state."""

_EPOCH = time.time() - time.monotonic()


class LiveOutlet(Outlet):
    def __init__(self, machine: str, bus: Bus, recorder: Recorder) -> None:
        self.closed = False
        """Set when its monitor is replaced, whose threads may still have something to say."""
        self._machine, self._bus, self._recorder = machine, bus, recorder

    def publish(self, events: Sequence[Event], alarms: AlarmState | None) -> None:
        if not self.closed:
            now = time.time()
            stamped = [stamp(event, self._machine, now) for event in events]
            self._bus.publish(stamped, None if alarms is None else {ALARMS: alarms})

    def capture(
        self, alarms: Sequence[str], position: int, incident: str | None, fresh: bool
    ) -> str | None:
        return None if self.closed else self._recorder.trigger(alarms, position, incident, fresh)

    def clock(self) -> float:
        return _EPOCH + time.monotonic()
