"""Whether the machine is being judged, and if not, why."""

from shaftwatch.daemon.pipeline.front import TickContext
from shaftwatch.daemon.pipeline.learning.admission import Learning
from shaftwatch.detectors.tick import State


def not_judged(context: TickContext | None, learning: Learning, outage: str | None) -> str | None:
    """Why the machine is not being held against a whole baseline, or None if it is."""
    if outage or not context:
        return outage or "waiting for data"
    if context.tick.state is State.STOPPED:
        return "the rig is stopped"
    if context.tick.state is State.TRANSIENT:
        return "the rig has not settled at a speed"
    if learning.complete:
        return f"this speed is not being learned: {learning.held_by}" if learning.waits else None
    if learning.held_by:
        return f"there is no baseline, and none is being learned: {learning.held_by}"
    gross = "; only gross faults are seen until then" if learning.models.profile else ""
    return f"learning healthy running ({learning.progress:.0%}){gross}"
