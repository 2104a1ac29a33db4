"""Passes faults of the source, the disk and the outputs to the alarm layer.

Those parts report only when a fault begins or ends. So none would ever clear a fault that was
restored at the start, or raised by a part that a reload replaced. Such a fault is marked as
unconfirmed, and is cleared unless it is reported again within some seconds.
"""

import time
from collections import deque
from collections.abc import Callable

from shaftwatch.config.machine import WHOLE_MACHINE
from shaftwatch.daemon.pipeline.monitor import Monitor
from shaftwatch.detectors.findings import Severity

CONFIRM_WITHIN = 6.0
"""Seconds within which a lasting cause shows itself again. A silent tachometer takes 5."""
CONFIRM_WITHIN_BY_FAULT = {
    ("source", WHOLE_MACHINE): 1.0,  # That samples flow is proof enough.
    ("source", "rate"): 15.0,  # These two have to be measured.
    ("source", "loss"): 15.0,
    ("mqtt", WHOLE_MACHINE): 8.0,  # A broker is given time to answer.
}


class Faults:
    """A queue of faults. Any thread may report without waiting; the main loop delivers them."""

    def __init__(self) -> None:
        self._reports: deque[tuple[str, str, str | None, bool]] = deque()
        self._raised_at_start: set[tuple[str, str]] | None = set()
        """Faults raised during this start, which need no confirmation. None after the start."""
        self._unconfirmed: dict[tuple[str, str], float] = {}
        """The seconds left until each unconfirmed fault is cleared."""
        self._counted_at = time.monotonic()

    def report(self, detector: str, channel: str, message: str | None) -> None:
        """Tell of a fault, or with None of its end."""
        self._reports.append((detector, channel, message, False))

    def reporter(self, detector: str, channel: str) -> Callable[[str | None], None]:
        return lambda message: self.report(detector, channel, message)

    def notifier(self, detector: str, channel: str) -> Callable[[str | None], None]:
        """A reporter for one-off faults, which stand until acknowledged or cleared with None."""
        return lambda message: self._reports.append((detector, channel, message, True))

    def await_confirmation(self, monitor: Monitor, chosen: Callable[[str, str], bool]) -> None:
        """Mark as unconfirmed the standing faults that are chosen by detector and channel."""
        self._counted_at = time.monotonic()
        sure, self._raised_at_start = self._raised_at_start or set(), None
        with monitor.guard:
            for alarm in monitor.alarms.standing.values():
                key = alarm.detector, alarm.channel
                lasting = alarm.severity == Severity.FAULT and alarm.causes
                if lasting and key not in sure and chosen(*key):
                    self._unconfirmed[key] = CONFIRM_WITHIN_BY_FAULT.get(key, CONFIRM_WITHIN)

    def deliver(self, monitor: Monitor) -> None:
        while self._reports:
            detector, channel, message, once = self._reports.popleft()
            if once:
                _notify(monitor, detector, channel, message)
                continue
            monitor.fault(detector, channel, message)
            if self._raised_at_start is not None:
                self._raised_at_start.add((detector, channel))
            if self._unconfirmed.pop((detector, channel), None) is not None and message:
                _reword(monitor, detector, channel, message)

    def clear_unconfirmed(self, monitor: Monitor, flowed: float) -> None:
        """Clear those whose time is up, with `flowed` seconds of signal since the last call."""
        before, self._counted_at = self._counted_at, time.monotonic()
        elapsed = self._counted_at - before
        for key in list(self._unconfirmed):
            detector, channel = key
            # A source's faults are found by the clock, and a sensor's in so many samples.
            passed = {"sensor": flowed, "source": elapsed if flowed else 0}.get(detector, elapsed)
            self._unconfirmed[key] -= passed
            if detector == "sensor" and monitor.front.faults.get(channel):
                del self._unconfirmed[key]  # The front stage has taken it over.
            elif self._unconfirmed[key] <= 0:
                del self._unconfirmed[key]
                monitor.fault(detector, channel, None)


def _notify(monitor: Monitor, detector: str, channel: str, message: str | None) -> None:
    with monitor.guard:
        if message:
            monitor.notice(detector, channel, message)
        elif alarm := monitor.alarms.standing.get(f"{detector}/{channel}/{Severity.FAULT}"):
            monitor.alarms.clear(alarm, "It has been put right.")


def _reword(monitor: Monitor, detector: str, channel: str, message: str) -> None:
    """Update a standing fault's message, without raising it again."""
    with monitor.guard:
        if alarm := monitor.alarms.standing.get(f"{detector}/{channel}/{Severity.FAULT}"):
            alarm.message, monitor.alarms.changed = message, True
