"""How a monitor's results leave it: in one batch, each time that its lock is released."""

import threading
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from shaftwatch.daemon.events import Event

AlarmState = Mapping[str, Any]


class Outlet:
    """Where a monitor's results go. It is called under the monitor's lock, and must not wait."""

    def publish(self, events: Sequence[Event], alarms: AlarmState | None) -> None:
        """Take events, and with them the alarm layer's state if that has changed."""
        raise NotImplementedError

    def capture(
        self, alarms: Sequence[str], position: int, incident: str | None, fresh: bool
    ) -> str | None:
        """Save the waveform around a trigger, and give the file's name.

        Unless `fresh`, the alarms only join a capture that has just begun.
        """
        return None

    def clock(self) -> float:
        """Unix time, from a clock that never steps."""
        return 0.0


class Guard:
    """The monitor's lock. The events made under it are published together as it is released."""

    def __init__(self, on_release: Callable[[], None]) -> None:
        self._lock, self._depth, self._on_release = threading.RLock(), 0, on_release

    def __enter__(self) -> None:
        self._lock.acquire()
        self._depth += 1

    def __exit__(self, *_: object) -> None:
        try:
            if self._depth == 1:
                self._on_release()
        finally:
            self._depth -= 1
            self._lock.release()
