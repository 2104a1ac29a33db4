"""The machine in one word, and why."""

from shaftwatch.daemon.pipeline.alarms import Alarm
from shaftwatch.daemon.pipeline.front import Moment
from shaftwatch.daemon.pipeline.learning import Learning
from shaftwatch.detectors.findings import Severity
from shaftwatch.detectors.tick import State

WORDS = {Severity.DANGER: "danger", Severity.WARNING: "warning", Severity.FAULT: "unknown"}


def not_judged(moment: Moment | None, learning: Learning, outage: str | None) -> str | None:
    """Why the machine is not being held against a whole baseline, or None if it is."""
    if outage or not moment:
        return outage or "waiting for data"
    state, speed = moment.operating.state, learning.current
    if state is State.STOPPED:
        return "the rig is stopped"
    if state is State.TRANSIENT:
        return "the rig has not settled at a speed"
    if not (moment.operating.regime and speed):
        return "its speed is not known"
    if speed.complete:
        return None
    if learning.held_by:
        return f"{speed} has no baseline, and is not being learned: {learning.held_by}"
    gross = "; only gross faults are seen until then" if speed.baseline else ""
    return f"learning healthy running at {speed} ({learning.progress(speed):.0%}){gross}"


def condition(alarms: list[Alarm], reason: str | None) -> tuple[str, str]:
    """The word and its message, from the alarms that are not shelved and `not_judged`."""
    for severity, word in WORDS.items():
        if worst := next((alarm for alarm in alarms if alarm.severity == severity), None):
            return word, worst.message
    if reason:
        return "unknown", f"Not judged: {reason}."
    return "ok", "Running like its healthy baseline."
