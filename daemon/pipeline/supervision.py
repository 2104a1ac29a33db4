"""The operating state's own events and readings. They keep a fault from hiding behind it."""

from shaftwatch.config.machine import WHOLE_MACHINE
from shaftwatch.daemon.events import Event
from shaftwatch.daemon.pipeline.learning import EXCESS_DB
from shaftwatch.detectors.findings import Basis, Reading, Severity
from shaftwatch.detectors.operating import Operating
from shaftwatch.detectors.tick import State

NAME = "operating"
"""The `detector` of these alarms."""
REST_SECONDS = 5
"""A shorter pause, as at the turning point of a sweep, does not end a transient's time."""


def state_event(now: Operating, before: Operating | None) -> Event | None:
    if before and now.state is before.state and now.regime is before.regime:
        return None
    at = f" at {now.speed_rpm:.0f} rpm" if now.speed_rpm else ""
    message = {
        State.STOPPED: "Stopped.",
        State.TRANSIENT: "Not settled at a speed; only absolute limits apply.",
        State.STEADY: f"Steady{at}.",
    }[now.state]
    rpm = round(now.speed_rpm, 1) if now.speed_rpm else None
    return {"kind": "state", "state": now.state.value, "speed_rpm": rpm, "message": message}


class Supervision:
    def __init__(self) -> None:
        self._unsettled = self._rested = 0

    def each_second(self, now: Operating, transient_limit: float) -> list[Reading]:
        if now.state is State.TRANSIENT:
            pause = self._rested if self._unsettled else 0
            self._unsettled, self._rested = self._unsettled + pause + 1, 0
        else:
            self._rested += 1
            if now.state is State.STOPPED or self._rested >= REST_SECONDS:
                self._unsettled = 0
        unsettled = Reading(
            WHOLE_MACHINE,
            Severity.WARNING,
            self._unsettled,
            transient_limit,
            f"The rig has not settled at a speed for {self._unsettled} s, so it is not judged.",
            measure="transient",
            basis=Basis.ABSOLUTE,
        )
        if not now.regime:
            return [unsettled]
        excess = now.regime.excess_db
        message = (
            f"At this new speed the rig is {excess:.0f} dB noisier than the change of speed "
            "explains; if it is well, `relearn`."
        )
        return [unsettled, Reading(WHOLE_MACHINE, Severity.WARNING, excess, EXCESS_DB, message)]
