"""The operating state's own events and readings. They keep a fault from hiding behind it."""

from shaftwatch.config.schema import Config
from shaftwatch.daemon.events import Event
from shaftwatch.daemon.pipeline.learning import EXCESS_DB
from shaftwatch.detectors.findings import ALL_CHANNELS, Basis, Reading, Severity
from shaftwatch.detectors.operating import Operating
from shaftwatch.detectors.tick import State

NAME = "operating"
"""The `detector` of these alarms."""


def state_event(now: Operating) -> Event:
    at = f" at {now.speed_rpm:.0f} rpm" if now.speed_rpm else ""
    message = {
        State.STOPPED: "Stopped.",
        State.TRANSIENT: "Not settled at a speed; only absolute limits apply.",
        State.STEADY: f"Steady{at}.",
    }[now.state]
    rpm = round(now.speed_rpm, 1) if now.speed_rpm else None
    return {"kind": "state", "state": now.state.value, "speed_rpm": rpm, "message": message}


def readings(now: Operating, seconds_in_state: float, config: Config) -> list[Reading]:
    unsettled = seconds_in_state if now.state is State.TRANSIENT else 0.0
    found = [
        Reading(
            ALL_CHANNELS,
            Severity.WARNING,
            unsettled,
            config.learning.transient_limit,
            f"The rig has not settled at a speed for {unsettled:.0f} s, so it is not being judged.",
            measure="transient",
            basis=Basis.ABSOLUTE,
        )
    ]
    if now.regime:
        excess = now.regime.excess_db
        message = (
            f"At this new speed the rig is {excess:.0f} dB noisier than the change of speed "
            "explains; if it is well, `relearn`."
        )
        found.append(Reading(ALL_CHANNELS, Severity.WARNING, excess, EXCESS_DB, message, "excess"))
    return found
