"""The operating state's own events and alarms. They keep a machine from going unwatched."""

from shaftwatch.config.machine import WHOLE_MACHINE
from shaftwatch.daemon.events import Event
from shaftwatch.detectors.findings import Basis, Reading, Severity
from shaftwatch.detectors.tick import Quality, State, Tick

NAME = "operating"
"""The `detector` of these alarms."""
REST_SECONDS = 5
"""A shorter pause, as at the turning point of a sweep, does not end the time that is counted."""
UNJUDGED_LIMITS = 2
"""Running unjudged for this many times `learning.transient_limit` is a fault."""


def state_event(tick: Tick) -> Event:
    at = f" at {tick.speed_rpm:.0f} rpm" if tick.speed_rpm else ""
    message = {
        State.STOPPED: "Stopped.",
        State.TRANSIENT: "Not settled at a speed; only absolute limits apply.",
        State.STEADY: f"Steady{at}.",
    }[tick.state]
    rpm = round(tick.speed_rpm, 1) if tick.speed_rpm else None
    return {"kind": "state", "state": tick.state.value, "speed_rpm": rpm, "message": message}


class _Timer:
    """The seconds for which something has gone on, with short pauses."""

    def __init__(self) -> None:
        self.seconds = self._rested = 0

    def count(self, goes_on: bool, stopped: bool) -> int:
        if goes_on and not stopped:
            pause = self._rested if self.seconds else 0
            self.seconds, self._rested = self.seconds + pause + 1, 0
        else:
            self._rested += 1
            if stopped or self._rested >= REST_SECONDS:
                self.seconds = 0
        return self.seconds


class Supervision:
    """Call each method once a second."""

    def __init__(self) -> None:
        self._unsettled, self._unjudged = _Timer(), _Timer()
        self._fault: str | None = None

    def unsettled(self, tick: Tick, limit: float) -> Reading:
        # With no usable sensor, their own faults say why it has not settled.
        seen = any(grade is not Quality.BAD for grade in tick.quality)
        unsettled = seen and tick.state is State.TRANSIENT
        seconds = self._unsettled.count(unsettled, tick.state is State.STOPPED)
        return Reading(
            WHOLE_MACHINE,
            Severity.WARNING,
            seconds,
            limit,
            f"The rig has not settled at a speed for {seconds} s, so it is not judged.",
            measure="transient",
            basis=Basis.ABSOLUTE,
        )

    def unjudged(self, state: State, reason: str | None, limit: float) -> str | None:
        """The fault's message while one should stand. `reason` is None while all is well."""
        seconds = self._unjudged.count(reason is not None, state is State.STOPPED)
        if seconds < UNJUDGED_LIMITS * limit:
            self._fault = None
        elif reason and not self._fault:
            self._fault = f"The rig has run for {seconds} s without being judged: {reason}."
        return self._fault
