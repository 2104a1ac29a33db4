"""The one layer that decides: which findings are an advisory, and which an alarm.

A danger, an absolute limit or a run-up's verdict is an alarm by itself. A reading that is merely
unlike the baseline is a change. It becomes an alarm once the accumulator has found damage or an
incident is open, or at once under `alarms.warn_on: change`.
"""

import math
from collections.abc import Callable, Mapping
from typing import Any

from shaftwatch.config.schema import Config
from shaftwatch.daemon.events import Event
from shaftwatch.daemon.pipeline.damage.accumulator import Why
from shaftwatch.daemon.pipeline.damage.advisories import Advisories
from shaftwatch.daemon.pipeline.damage.grounds import Damage
from shaftwatch.daemon.pipeline.damage.latest import LatestAssessment
from shaftwatch.daemon.pipeline.deciding import supervision
from shaftwatch.daemon.pipeline.deciding.alarms import Alarms
from shaftwatch.daemon.pipeline.front import TickContext
from shaftwatch.detectors.findings import Assessment, Basis, Reading, Severity
from shaftwatch.detectors.indicators import Indicators
from shaftwatch.detectors.martingale import Martingale

MEASURE = "damage"
"""The `measure` of the accumulator's readings. Their alarms are those of `martingale`."""
SAVE_EVERY = 60
"""Seconds between saves of the evidence."""


class Decider:
    def __init__(
        self,
        config: Config,
        alarms: Alarms,
        emit: Callable[[Event], None],
        clock: Callable[[], float],
    ) -> None:
        self.config, self.alarms = config, alarms
        self.advisories = Advisories(config.alarms, self._tell, clock)
        self.damage = Damage(config.alarms)
        self.latest = LatestAssessment()
        self._emit, self._seconds = emit, 0

    @property
    def idle(self) -> bool:
        """Whether a reading under its limit would change nothing."""
        return self.alarms.calm and not self.advisories.evidence

    @property
    def calm(self) -> bool:
        """Whether nothing at all speaks against learning the present running."""
        changed = self.advisories.evidence and not self.damage.explanation.elsewhere
        suspected = any(one.why != Why.TIME for one in self.damage.accumulator.accounts.values())
        return self.alarms.calm and not (changed or suspected)

    @property
    def may_learn(self) -> bool:
        """False while an alarm stands, or an advisory that does not come from elsewhere."""
        advisory = self.advisories.open
        return not (self._alarmed or (advisory and not advisory.elsewhere))

    @property
    def advisory(self) -> dict[str, Any] | None:
        return self.advisories.open.describe() if self.advisories.open else None

    def reconfigure(self, config: Config) -> None:
        self.config = config
        self.alarms.settings = self.advisories.settings = config.alarms
        self.damage.accumulator.settings = config.alarms

    def weigh(self, detector: str, reading: Reading, context: TickContext) -> None:
        is_change = reading.severity is Severity.WARNING and reading.basis is Basis.BASELINE
        if not is_change:
            self.alarms.weigh(detector, reading, context)
            return
        if detector != Indicators.name and self._warns_of_changes:
            self.alarms.weigh(detector, reading, context)
        if self._advises and self.advisories.weigh(detector, reading, context):
            self._review()

    def assess(self, assessment: Assessment, context: TickContext) -> None:
        self.latest.take(assessment, context)
        if context.tick.expected and not context.tick.expected.provisional:
            self.damage.weigh(assessment, self.advisories.present)
            self._warn(context)
            self._review()

    def each_second(self, context: TickContext, judged: bool) -> None:
        self.latest.follow(context)
        if not judged or (self.idle and not self.damage.accumulator.accounts):
            return
        self.advisories.each_second()
        self._review()
        # At a new speed a change cannot clear, so there its time runs only while it is seen.
        seen = self.advisories.present or not context.tick.at_new_speed
        if (advisory := self.advisories.open) and seen:
            self.damage.count_second(advisory.channel, advisory.what)
        self._warn(context)
        self._seconds += 1
        self.alarms.changed |= self._seconds % SAVE_EVERY == 0

    def forget(self, reason: str) -> None:
        """Drop all evidence, since the present running has been called healthy."""
        self.advisories.close(reason)
        self.advisories.forget()
        self.damage.end_change()
        self.damage.accumulator.drop(Why)
        self.latest = LatestAssessment()
        self.alarms.changed = True

    def state(self) -> dict[str, Any]:
        return {"deciding": {**self.advisories.state(), **self.damage.state()}}

    def restore(self, state: Mapping[str, Any]) -> None:
        if stored := state.get("deciding"):
            self.advisories.restore(stored)
            # No assessment would ever empty the account of a channel that is gone.
            names = {channel.name for channel in self.config.vibration}
            kept = [x for x in stored["accounts"] if x["channel"] in names or x["why"] == Why.TIME]
            self.damage.restore({**stored, "accounts": kept})

    @property
    def _advises(self) -> bool:
        return self.config.alarms.warn_on == "damage" or bool(self.advisories.evidence)

    @property
    def _alarmed(self) -> bool:
        """Whether a detector's alarm stands, and is not merely latched."""
        standing = self.alarms.vibration if self.alarms.standing else ()
        return any(one.causes and one.detector != supervision.NAME for one in standing)

    @property
    def _warns_of_changes(self) -> bool:
        if self.config.alarms.warn_on == "change":
            return True
        tripped = any(one.tripped for one in self.damage.accumulator.accounts.values())
        return (tripped or self._alarmed) and not self.damage.explanation.elsewhere

    def _review(self) -> None:
        if not self.advisories.changes:
            self.damage.end_change()
        if self.advisories.changes and self._warns_of_changes:
            self.advisories.close("It has become an incident.")
        else:
            self.advisories.review(self.latest.sizes, *self.damage.explanation)

    def _warn(self, context: TickContext) -> None:
        """Hold a channel's alarm of the martingale while any account of it is tripped."""
        accumulator = self.damage.accumulator
        limit = accumulator.threshold / math.log(10)
        tripped = [one for one in accumulator.accounts.values() if one.tripped]
        names = [one.name for one in self.config.vibration] + [one.channel for one in tripped]
        for channel in dict.fromkeys(names):
            reading = Reading(channel, Severity.WARNING, 0.0, limit, "", MEASURE, Basis.VERDICT)
            if account := next((one for one in tripped if one.channel == channel), None):
                reading.value, reading.message = limit, account.message
                reading.details = {"why": str(account.why)}
            self.alarms.weigh(Martingale.name, reading, context)

    def _tell(self, event: Event) -> None:
        self.alarms.changed = True
        self._emit(event)
