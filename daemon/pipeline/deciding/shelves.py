"""The shelves: which alarms an operator has silenced, what a shelf covers, and when it ends.

A shelf on vibration belongs to the fault that was shelved. It outlasts its incident only for as
long as that same fault may come back.
"""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any, NamedTuple

from shaftwatch.config.errors import RefusedError
from shaftwatch.daemon.events import Event, timestamp
from shaftwatch.detectors.findings import Severity

WORSE_DB = 6.0
"""A fault that has grown by this much is news again, and ends its shelf."""
MENDED_SECONDS = 600
"""After this much judged running with no vibration alarm, the fault counts as mended."""
DANGER_DOUBT, WARNING_DOUBT = 5, 30
"""The seconds that an alarm which comes back has to show the shelved fault's pattern."""

Description = dict[str, Any]
"""An alarm as its events give it."""


class Fault(NamedTuple):
    """What was shelved: an incident's id, and the names of its suspects."""

    incident: str
    faults: list[str]


@dataclass
class Shelf:
    """All of it is JSON, and is kept across restarts."""

    until: float
    by: str
    comment: str
    alarm: Description
    """Kept for the shelf's events, as a shelf may outlast its alarm."""
    whole: bool = False
    """It was put on the whole incident, so an alarm that joins that is shelved too."""
    change_db: float | None = None
    """The fault's size, and the absolute limits that were crossed, when it was shelved."""
    crossed: list[str] = field(default_factory=list)
    incident: str | None = None
    faults: list[str] = field(default_factory=list)
    healthy_for: int | None = None
    """The judged seconds since the fault went away. None while it is known to be there."""


class Shelves:
    """`on_change` is called when `state()` would differ, and `on_end` with the alarms' ids."""

    def __init__(
        self,
        emit: Callable[[Event], None],
        clock: Callable[[], float],
        on_change: Callable[[], None],
        on_end: Callable[[Sequence[str]], None],
    ) -> None:
        self._emit, self._clock, self._on_change, self._on_end = emit, clock, on_change, on_end
        self._shelves: dict[str, Shelf] = {}
        self._back_at: int | None = None

    def __contains__(self, alarm_id: str) -> bool:
        return alarm_id in self._shelves

    def __getitem__(self, alarm_id: str) -> Shelf:
        return self._shelves[alarm_id]

    @property
    def ids(self) -> list[str]:
        return list(self._shelves)

    @property
    def vibration_ids(self) -> list[str]:
        return [shelf.alarm["id"] for shelf in self._vibration]

    @property
    def _vibration(self) -> list[Shelf]:
        return [s for s in self._shelves.values() if s.alarm["severity"] != Severity.FAULT]

    @property
    def in_doubt(self) -> bool:
        """Whether the fault has been absent, so that an alarm now may be of another fault."""
        return any(shelf.healthy_for is not None for shelf in self._vibration)

    def left_by(self, incident: str | None) -> list[str]:
        """The alarms that were shelved during this incident."""
        return [shelf.alarm["id"] for shelf in self._vibration if shelf.incident == incident]

    def until(self, alarm_ids: Collection[str]) -> str | None:
        """When the first shelf ends, if every one of these alarms is on one."""
        if not (alarm_ids and all(alarm_id in self for alarm_id in alarm_ids)):
            return None
        return timestamp(min(self[alarm_id].until for alarm_id in alarm_ids))

    def signature(self, alarm_ids: Sequence[str]) -> dict[str, str]:
        """Who shelved the first of these alarms that is on a shelf, and why."""
        shelf = next((self[alarm_id] for alarm_id in alarm_ids if alarm_id in self), None)
        return {"by": shelf.by if shelf else "", "comment": shelf.comment if shelf else ""}

    def put(self, shelf: Shelf) -> None:
        self._shelves[shelf.alarm["id"]] = shelf
        self._tell(shelf, "shelved", shelf.by, shelf.comment, until=timestamp(shelf.until))

    def take_in(self, alarm: Description) -> None:
        """Shelve a new vibration alarm with its incident. A warning's shelf covers no danger."""
        enough = Severity.DANGER, alarm["severity"]
        covering = [s for s in self._vibration if s.whole and s.alarm["severity"] in enough]
        if covering and alarm["id"] not in self:
            self.put(replace(covering[0], alarm=alarm))

    def end(self, alarm_ids: Sequence[str], by: str, comment: str) -> None:
        if missing := [alarm_id for alarm_id in alarm_ids if alarm_id not in self]:
            raise RefusedError(f"{missing[0]} is not shelved")
        for alarm_id in alarm_ids:
            self._tell(self._shelves.pop(alarm_id), "unshelved", by, comment)
        self._on_end(alarm_ids)

    def end_vibration(self, why: str) -> None:
        self.end(self.vibration_ids, "", why)

    def expire(self) -> None:
        over = [key for key, shelf in self._shelves.items() if shelf.until <= self._clock()]
        self.end(over, "", "its time is up")

    def note_size(self, change_db: float) -> None:
        """Give the fault's size to the shelves that were put on before it was known."""
        for shelf in self._vibration:
            if shelf.change_db is None:
                shelf.change_db = change_db
                self._on_change()

    def note_fault(self, fault: Fault) -> None:
        """Give the shelves of an earlier release the fault that they belong to."""
        for shelf in self._vibration:
            if shelf.incident is None:
                shelf.incident, shelf.faults = fault

    def note_closing(self) -> None:
        """Note that the incident has closed. If it had no suspect, no new alarm is covered."""
        for shelf in self._vibration:
            shelf.whole, shelf.healthy_for = (
                shelf.whole and bool(shelf.faults),
                shelf.healthy_for or 0,
            )

    def note_absence(self, judged: bool, latched: bool) -> None:
        """Count a second in which no vibration alarm has a cause.

        A danger that is only `latched` keeps its shelf, since its end would page people for a
        fault that is over. `recognise` ends that shelf as soon as anything comes back.
        """
        self._back_at = None
        for shelf in self._vibration:
            shelf.healthy_for = (shelf.healthy_for or 0) + judged
        if not latched:
            self._end_if_mended()

    def recognise(self, suspects: Sequence[str], danger: bool, second: int) -> None:
        """An alarm is back, with these suspects. End the shelves unless it is of the same fault."""
        if self._end_if_mended() or self.end_if_other(suspects[:1]):
            return
        self._back_at = second if self._back_at is None else self._back_at
        if suspects or not any(shelf.faults for shelf in self._vibration):
            for shelf in self._vibration:
                shelf.healthy_for = None
        elif second >= self._back_at + (DANGER_DOUBT if danger else WARNING_DOUBT):
            self.end_vibration("what stands now does not look like the fault that was shelved")

    def end_if_other(self, suspects: Sequence[str]) -> bool:
        other = any(name not in shelf.faults for name in suspects for shelf in self._vibration)
        return self._end_if(other, "another fault is suspected")

    def end_if_worse(self, change_db: float) -> bool:
        worse = any(change_db >= (shelf.change_db or 0) + WORSE_DB for shelf in self._vibration)
        return self._end_if(worse, f"the fault is {WORSE_DB:.0f} dB worse")

    def end_if_crossed(self, limits: Iterable[str]) -> bool:
        newly = any(name not in shelf.crossed for name in limits for shelf in self._vibration)
        return self._end_if(newly, "an absolute limit is newly crossed")

    def describe(self) -> list[dict[str, Any]]:
        """For `status`."""
        return [
            {
                "id": key,
                "until": timestamp(shelf.until),
                "by": shelf.by,
                "comment": shelf.comment,
                "incident": shelf.incident,
            }
            for key, shelf in self._shelves.items()
        ]

    def state(self) -> dict[str, Any]:
        return {alarm_id: asdict(shelf) for alarm_id, shelf in self._shelves.items()}

    def restore(self, state: Mapping[str, Any], crossed: list[str]) -> None:
        """`crossed` stands in for the limits that the first release did not note on a shelf."""
        for alarm_id, fields in state.items():
            self._shelves[alarm_id] = Shelf(**{"crossed": crossed, **fields})

    def _end_if_mended(self) -> bool:
        mended = any((shelf.healthy_for or 0) >= MENDED_SECONDS for shelf in self._vibration)
        return self._end_if(mended, f"the machine has run well for {MENDED_SECONDS // 60} min")

    def _end_if(self, due: bool, why: str) -> bool:
        if due:
            self.end_vibration(why)
        return due

    def _tell(self, shelf: Shelf, state: str, by: str, comment: str, **fields: Any) -> None:
        self._on_change()
        signed = {"by": by, "comment": comment}
        fields |= {"incident": shelf.incident} if shelf.incident else {}
        self._emit({"kind": "alarm", "state": state, **shelf.alarm, **signed, **fields})
