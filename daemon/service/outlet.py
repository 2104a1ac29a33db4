"""Where the live monitor's results go."""

import time
from collections.abc import Sequence

from shaftwatch.daemon.bus.server import Bus
from shaftwatch.daemon.bus.wire import portable
from shaftwatch.daemon.events import Event, stamp
from shaftwatch.daemon.pipeline.monitor import AlarmState, Outlet
from shaftwatch.daemon.service.recorder import Recorder
from shaftwatch.daemon.storage.journal import Journal

ALARMS = "alarms"
"""The journal's key for the alarm layer's state."""

COMMIT = 2.0
"""The longest wait for the journal, in seconds. A disk that is out has a fault of its own."""

_EPOCH = time.time() - time.monotonic()


class LiveOutlet(Outlet):
    def __init__(self, machine: str, bus: Bus, journal: Journal, recorder: Recorder) -> None:
        self.closed = False
        """Set when its monitor is replaced, whose threads may still have something to say."""
        self._machine, self._bus, self._recorder = machine, bus, recorder
        self._journal = journal
        self._alarms = journal.state(ALARMS)

    def publish(self, events: Sequence[Event], alarms: AlarmState | None) -> None:
        if not self.closed:
            now = time.time()
            stamped = [stamp(event, self._machine, now) for event in events]
            self._bus.publish(stamped, None if alarms is None else {ALARMS: alarms})
            self._alarms = alarms or self._alarms

    def await_commit(self) -> None:
        """Wait for the alarm state to reach the disk, so that "done" survives a power cut."""
        deadline = time.monotonic() + COMMIT
        while self._journal.state(ALARMS) != portable(self._alarms) and time.monotonic() < deadline:
            time.sleep(0.005)

    def capture(self, alarm_id: str, position: int) -> str | None:
        return None if self.closed else self._recorder.trigger(alarm_id, position)

    def clock(self) -> float:
        return _EPOCH + time.monotonic()
