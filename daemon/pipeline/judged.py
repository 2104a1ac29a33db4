"""Whether the machine is being judged, and if not, why."""

import math
from collections.abc import Collection

from shaftwatch.daemon.pipeline.deciding.margins import FRESH
from shaftwatch.daemon.pipeline.front import FrontStage, TickContext
from shaftwatch.daemon.pipeline.learning.admission import Learning
from shaftwatch.detectors.tick import Quality, State


class Judging:
    """The machine is judged while a detector keeps giving readings of good channels."""

    def __init__(self, front: FrontStage, learning: Learning) -> None:
        self._front, self._learning = front, learning
        self._latest: dict[str, float] = {}
        """When each detector last did so."""

    def note(self, detector: str, context: TickContext) -> None:
        """Note that a detector has given readings on this tick."""
        if context.tick.state is State.STEADY and Quality.GOOD in context.tick.quality:
            self._latest[detector] = context.t

    def why_not(
        self, context: TickContext | None, outage: str | None, judges: Collection[str]
    ) -> str | None:
        """None if it is judged. `judges` are the detectors that are in use."""
        if outage or not context:
            return outage or "waiting for data"
        if self._front.choppy:
            return "the signal has gaps every second or two"
        if context.tick.state is State.STOPPED:
            return "the rig is stopped"
        if context.tick.state is State.TRANSIENT:
            return "the rig has not settled at a speed"
        if reason := self._for_want_of_a_baseline():
            return reason
        if any(context.t - self._latest.get(name, -math.inf) < FRESH for name in judges):
            return None
        if Quality.GOOD not in context.tick.quality:
            return "no accelerometer gives a good signal"
        return "no detector is giving readings" if judges else "every detector is disabled"

    def _for_want_of_a_baseline(self) -> str | None:
        learning = self._learning
        if learning.complete:
            return (
                f"this speed is not being learned: {learning.held_by}" if learning.waits else None
            )
        if learning.held_by:
            return f"there is no baseline, and none is being learned: {learning.held_by}"
        gross = "; only gross faults are seen until then" if learning.models.profile else ""
        return f"learning healthy running ({learning.progress:.0%}){gross}"
