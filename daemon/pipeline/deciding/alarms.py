"""The one alarm layer: raising, clearing, latching and acknowledging."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from shaftwatch.config.errors import RefusedError
from shaftwatch.config.monitoring import Alarms as Settings
from shaftwatch.daemon.events import Event, timestamp
from shaftwatch.daemon.pipeline.deciding.evidence import Evidence
from shaftwatch.daemon.pipeline.deciding.shelves import Fault, Shelf, Shelves
from shaftwatch.daemon.pipeline.front import TickContext
from shaftwatch.detectors.findings import ABSOLUTE_LIMIT, Basis, Reading, Severity

Annotate = Callable[["Alarm"], Mapping[str, Any]]


@dataclass
class Alarm:
    """An alarm that stands. All of it is JSON, and is kept across restarts."""

    detector: str
    channel: str
    severity: str
    message: str
    since: float
    value: float = 1.0
    limit: float = 1.0
    details: dict[str, Any] = field(default_factory=dict)
    causes: list[str] = field(default_factory=list)
    """The measures that are over their limits. With none left, it stands only if it is latched."""
    latches: bool = False
    acknowledged: dict[str, str] | None = None
    announced: bool = False
    """False if it arose while shelved, so that subscribers have yet to hear of it."""

    def __post_init__(self) -> None:
        self.readings: dict[str, Reading] = {}
        """The latest of each measure. Events keep the figures that the alarm was raised with."""

    @property
    def id(self) -> str:
        return f"{self.detector}/{self.channel}/{self.severity}"

    @property
    def limits(self) -> list[str]:
        """The absolute limits among its causes."""
        return [measure for measure in self.causes if measure.startswith(ABSOLUTE_LIMIT)]

    @property
    def rank(self) -> tuple[bool, bool, bool, float]:
        """Sorts the worst first."""
        margin = self.present["value"] / self.present["limit"]
        return self.severity != Severity.DANGER, not self.causes, not self.limits, -margin

    @property
    def present(self) -> dict[str, Any]:
        """The `value`, `limit` and `message` of its latest and most telling reading."""
        readings = [self.readings[measure] for measure in self.causes if measure in self.readings]
        high = [reading for reading in readings if reading.value >= reading.limit]
        worst = max(high or readings, key=lambda r: (r.fixed, r.value / r.limit), default=None)
        value, limit = (worst.value, worst.limit) if worst else (self.value, self.limit)
        if worst and high:
            message = worst.message
        elif self.severity == Severity.FAULT:
            message = self.message
        elif not self.causes:
            message = f"It is over, and stands until acknowledged. At the time: {self.message}"
        elif worst:
            message = f"It is back under its limit for now. When it was raised: {self.message}"
        else:
            message = self.message
        return {"value": float(value), "limit": float(limit), "message": message}

    def describe(self) -> dict[str, Any]:
        names = ("id", "severity", "detector", "channel", "value", "limit", "message")
        return {name: getattr(self, name) for name in names}


class Alarms:
    """`emit` takes events without their `t`; `annotate` adds to an alarm as it is raised."""

    def __init__(
        self,
        settings: Settings,
        emit: Callable[[Event], None],
        annotate: Annotate,
        clock: Callable[[], float],
    ) -> None:
        self.settings = settings
        self.standing: dict[str, Alarm] = {}
        self.shelves = Shelves(emit, clock, self._note_change, self._announce_hidden)
        self.changed = False
        """Set whenever `state()` would differ. Whoever keeps the state resets it."""
        self._emit, self._annotate, self._clock = emit, annotate, clock
        self._evidence: dict[tuple[str, str, str, str], Evidence] = {}
        """Only that which is high or standing."""

    @property
    def calm(self) -> bool:
        """Whether a reading under its limit would change nothing."""
        return not self._evidence

    @property
    def vibration(self) -> list[Alarm]:
        return [alarm for alarm in self.standing.values() if alarm.severity != Severity.FAULT]

    @property
    def audible(self) -> list[Alarm]:
        return [alarm for alarm in self.standing.values() if alarm.id not in self.shelves]

    @property
    def crossed(self) -> list[str]:
        """The absolute limits that are crossed."""
        return [f"{alarm.id}/{measure}" for alarm in self.vibration for measure in alarm.limits]

    def weigh(self, detector: str, reading: Reading, context: TickContext) -> None:
        key = detector, reading.channel, reading.severity, reading.measure
        evidence = self._evidence.get(key)
        if evidence is None:
            if reading.value < reading.limit:
                return
            evidence = self._evidence[key] = Evidence()
        stood = evidence.standing
        # Limits are wider at a speed that is not learned, which is no sign of recovery.
        widened = reading.basis is Basis.BASELINE and context.tick.at_new_speed
        evidence.weigh(reading, context, self.settings, may_end=not widened)
        if not evidence.standing and evidence.high_for is None:
            del self._evidence[key]
        if known := self.standing.get(f"{detector}/{reading.channel}/{reading.severity}"):
            known.readings[reading.measure] = reading
        if evidence.standing == stood:
            return
        alarm = Alarm(
            detector,
            reading.channel,
            str(reading.severity),
            reading.message,
            self._clock(),
            float(reading.value),
            float(reading.limit),
            dict(reading.details or {}),
            latches=reading.severity is Severity.DANGER and self.settings.latch_danger,
        )
        alarm.readings[reading.measure] = reading
        self._set_cause(alarm, reading.measure, evidence.standing)

    def lapse(self, detector: str) -> None:
        """Note a second in which `detector` judged in full, and drop what it no longer gives."""
        for alarm in [alarm for alarm in self.vibration if alarm.detector == detector]:
            for measure in list(alarm.causes):
                key = detector, alarm.channel, alarm.severity, measure
                if self._evidence[key].lapses():
                    del self._evidence[key]
                    self._set_cause(alarm, measure, present=False)

    def fault(self, detector: str, channel: str, message: str | None) -> None:
        """Say that the monitor cannot see, and why; or with None, that it can again."""
        alarm = Alarm(detector, channel, Severity.FAULT.value, message or "", self._clock())
        self._set_cause(alarm, "", message is not None)

    def notice(self, detector: str, channel: str, message: str) -> None:
        """Raise a fault about something that happened once. It stands until acknowledged."""
        alarm = Alarm(detector, channel, Severity.FAULT.value, message, self._clock(), latches=True)
        if earlier := self.standing.get(alarm.id):
            self.clear(earlier, "A newer notice takes its place.")
        self._add(alarm)

    def clear(self, alarm: Alarm, reason: str) -> None:
        del self.standing[alarm.id]
        self.changed = True
        for measure in alarm.causes:
            self._evidence.pop((alarm.detector, alarm.channel, alarm.severity, measure), None)
        if alarm.announced:
            self._tell(alarm.describe(), "cleared", message=reason)
        else:
            self._tell(alarm.describe(), "cleared", kind="suppressed", message=reason)

    def acknowledge(
        self, alarm_id: str | None, by: str, comment: str, again: bool = False
    ) -> list[str]:
        """Acknowledge one alarm, or all. Returns the ids of those for which that is news.

        With `again`, another name or comment is news too.
        """
        chosen = [self._find(alarm_id)] if alarm_id else list(self.standing.values())
        signature = {"by": by, "comment": comment}
        fresh = [a for a in chosen if not a.acknowledged or (again and a.acknowledged != signature)]
        for alarm in fresh:
            alarm.acknowledged, self.changed = signature, True
            self._tell(alarm.describe(), "acknowledged", **signature)
            if not alarm.causes:
                self.clear(alarm, "It is over, and has been acknowledged.")
        return [alarm.id for alarm in fresh]

    def shelve(
        self,
        alarm_ids: Sequence[str],
        seconds: float,
        by: str,
        comment: str,
        whole: bool = False,
        fault: Fault | None = None,
    ) -> None:
        """Leave alarms out of the condition, and do not raise them anew, for a time."""
        if seconds == 0:
            self.shelves.end(alarm_ids, by, comment)
            return
        until = self._clock() + seconds
        for alarm_id in alarm_ids:
            if alarm_id in self.shelves and alarm_id not in self.standing:
                shelf = replace(self.shelves[alarm_id], until=until, by=by, comment=comment)
            else:
                alarm = self._find(alarm_id)
                shelf = Shelf(until, by, comment, alarm.describe(), whole, crossed=self.crossed)
                if fault and alarm.severity != Severity.FAULT:
                    shelf.incident, shelf.faults = fault
            self.shelves.put(shelf)

    def describe(self) -> list[dict[str, Any]]:
        """The standing alarms, for heartbeats and `status`."""
        return [
            {
                **alarm.describe(),
                **alarm.details,
                "since": timestamp(alarm.since),
                "acknowledged": alarm.acknowledged,
                "latched": not alarm.causes,
                "shelved_until": self.shelves.until([alarm.id]),
            }
            for alarm in self.standing.values()
        ]

    def state(self) -> dict[str, Any]:
        return {
            "standing": [asdict(alarm) for alarm in self.standing.values()],
            "shelves": self.shelves.state(),
        }

    def restore(self, state: Mapping[str, Any]) -> None:
        for alarm in (Alarm(**fields) for fields in state["standing"]):
            self.standing[alarm.id] = alarm
            for measure in alarm.causes:
                key = alarm.detector, alarm.channel, alarm.severity, measure
                self._evidence[key] = Evidence(standing=True)
        self.shelves.restore(state["shelves"], self.crossed)

    def _set_cause(self, fresh: Alarm, measure: str, present: bool) -> None:
        alarm = self.standing.get(fresh.id)
        if alarm is None:
            if present:
                fresh.causes.append(measure)
                self._add(fresh)
        elif present != (measure in alarm.causes):
            self.changed = True
            if present:
                alarm.causes.append(measure)
            elif len(alarm.causes) > 1 or (alarm.latches and not alarm.acknowledged):
                alarm.causes.remove(measure)
            else:
                alarm.value = fresh.value if alarm.severity != Severity.FAULT else 0.0
                self.clear(alarm, f"No longer so: {alarm.message}")

    def _add(self, alarm: Alarm) -> None:
        self.standing[alarm.id], self.changed = alarm, True
        if alarm.severity != Severity.FAULT and not alarm.limits:
            self.shelves.take_in(alarm.describe())
        if alarm.id in self.shelves:
            self._tell(alarm.describe(), "raised", kind="suppressed", **alarm.details)
        else:
            self._announce(alarm)

    def _announce(self, alarm: Alarm) -> None:
        alarm.details.update(self._annotate(alarm))
        alarm.announced = True
        self._tell(alarm.describe(), "raised", **alarm.details)

    def _note_change(self) -> None:
        self.changed = True

    def _announce_hidden(self, alarm_ids: Sequence[str]) -> None:
        for alarm_id in alarm_ids:
            if (alarm := self.standing.get(alarm_id)) and not alarm.announced:
                self._announce(alarm)

    def _find(self, alarm_id: str) -> Alarm:
        if alarm_id not in self.standing:
            standing = ", ".join(self.standing) or "none"
            raise RefusedError(f"no alarm {alarm_id!r} stands; those that do: {standing}")
        return self.standing[alarm_id]

    def _tell(self, described: Mapping[str, Any], state: str, **fields: Any) -> None:
        self._emit({"kind": "alarm", "state": state, **described, **fields})
