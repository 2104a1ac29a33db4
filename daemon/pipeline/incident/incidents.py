"""Gathers the vibration alarms that stand together into one incident, and says when it has news.

The incident opens with the first alarm and closes with the last. In between its figures follow the
machine second by second, but it sends an event only for what a person has to look at again.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict
from typing import Any

from shaftwatch.config.errors import RefusedError
from shaftwatch.daemon.events import Event, timestamp
from shaftwatch.daemon.pipeline.deciding.alarms import Alarm, Alarms
from shaftwatch.daemon.pipeline.deciding.shelves import WORSE_DB, Fault
from shaftwatch.daemon.pipeline.incident import words
from shaftwatch.daemon.pipeline.incident.description import described
from shaftwatch.daemon.pipeline.incident.figures import WARM_UP, Figures
from shaftwatch.daemon.pipeline.incident.record import Incident
from shaftwatch.daemon.pipeline.incident.size import SETTLING
from shaftwatch.daemon.pipeline.incident.suspects import Diagnosis
from shaftwatch.daemon.pipeline.incident.tally import faults_of, implied
from shaftwatch.detectors.findings import Severity

SAVE_EVERY = 60
"""Seconds between saves of the figures."""
KEPT_CAPTURES = 20
ANY = "incident"
"""What an operator may call the open incident, whatever its id."""

Capture = Callable[[Sequence[str], str, bool], str | None]
"""Takes alarms, the incident's id and whether a new file may be begun. Gives the file's name."""


class Incidents:
    """`change_db` gives each channel's distance from the baseline, or nothing if not judged."""

    _figures: Figures
    """Those of the open incident."""

    def __init__(
        self,
        alarms: Alarms,
        diagnosis: Diagnosis,
        change_db: Callable[[], Mapping[str, float]],
        capture: Capture,
        emit: Callable[[Event], None],
        clock: Callable[[], float],
    ) -> None:
        self._alarms, self._diagnosis, self._change_db = alarms, diagnosis, change_db
        self._capture, self._emit, self._clock = capture, emit, clock
        self._shelves = alarms.shelves
        self.incident: Incident | None = None
        self.revision = 0
        """Counts the openings and worsenings of all incidents."""
        self._count = self._seconds = 0
        self._told_at = -SETTLING

    def state(self) -> dict[str, Any]:
        counts = {"incidents": self._count, "revision": self.revision}
        return {"incident": self.incident and asdict(self.incident), **counts}

    def restore(self, state: Mapping[str, Any]) -> None:
        self._count, self.revision = state.get("incidents", 0), state.get("revision", 1)
        if state.get("incident"):
            incident = self._follow(Incident.restored(state["incident"]))
            self._shelves.note_fault(self._fault(incident))

    def annotate(self, alarm: Alarm) -> dict[str, Any]:
        """Take a vibration alarm that is about to be raised, and give its further fields."""
        incident = self.incident or self._begin()
        if self._shelves.vibration_ids:  # The shelves go on, so no `unshelved` is due.
            incident.shelved = False
        dangers = (a for a in self._alarms.vibration if a.severity == Severity.DANGER)
        worsens = alarm.severity == Severity.DANGER and not any(a.announced for a in dangers)
        if worsens or not incident.announced:
            self._figures.measure_anew()
            self._tell(incident, "danger" if incident.announced else "alarm")
        else:
            self._capture([alarm.id], incident.id, False)
        details = {"suspects": self._diagnosis.suspects(), "incident": incident.id}
        return details | ({"capture": incident.captures[-1]["file"]} if incident.captures else {})

    def each_second(self) -> None:
        self._seconds += 1
        incident = self.incident
        if self._shelves.vibration_ids and not self._present:
            self._shelves.note_absence(judged=bool(self._change_db()), latched=bool(incident))
        if incident:
            self._figures.each_second(self._present)
            self._review_shelves(incident)
            # A new fault takes seconds to show in full, so its news is gathered into one update.
            due = incident.announced and self._seconds >= self._told_at + SETTLING
            if due and (reason := self._news(incident)):
                self._tell(incident, reason)
        if self._seconds % SAVE_EVERY == 0 and (incident or self._shelves.vibration_ids):
            self._alarms.changed = True

    def interrupt(self) -> None:
        """Note that no signal is coming, so that the figures are no longer the present ones."""
        if self.incident:
            self._figures.interrupt()

    def review(self) -> None:
        """Bring the incident into line with the alarms that stand."""
        alarms = self._alarms
        if not (self.incident or alarms.vibration):
            return
        incident = self.incident or self._begin()
        if signature := incident.acknowledged:  # It also clears dangers that are over.
            for alarm in [alarm for alarm in alarms.vibration if not alarm.causes]:
                alarms.acknowledge(alarm.id, signature["by"], signature["comment"])
        if not alarms.vibration:
            self._end(incident, "No vibration alarm stands any more.")
            return
        self._review_shelves(incident)
        if not incident.announced and any(alarm.announced for alarm in alarms.vibration):
            self._adopt(incident)
        elif not incident.revision:
            self._tell_quietly(incident, "alarm")
        elif self._in_danger and not incident.told_danger:
            self._tell_quietly(incident, "danger")
        self._follow_shelf(incident)

    def close(self, reason: str) -> None:
        """Clear its alarms and end their shelves, since the present running is called healthy."""
        for alarm in self._alarms.vibration:
            self._alarms.clear(alarm, reason)
        self._shelves.end_vibration("the baseline has changed")
        if self.incident:
            self._end(self.incident, reason)

    def acknowledge(self, name: str | None, by: str, comment: str) -> list[str]:
        """Acknowledge the incident, one alarm, or with None everything. Gives the alarms' ids.

        What is acknowledged already is told of again if the name or the comment is another.
        """
        alarms, chosen, signature = self._alarms, self._chosen(name), {"by": by, "comment": comment}
        incident, ids = self.incident, {alarm.id for alarm in alarms.vibration}
        whole = name is None or self._is_incident(name)
        waiting = {alarm.id for alarm in alarms.vibration if not alarm.acknowledged}
        if incident and ids.intersection(chosen) and waiting.issubset(chosen):
            earlier = incident.acknowledged
            if not earlier or (whole and earlier != signature):
                self._acknowledge(incident, signature)
        due = [each for each in chosen if not whole or each in waiting or each not in ids]
        return [done for each in due for done in alarms.acknowledge(each, by, comment, again=True)]

    def shelve(self, name: str | None, seconds: float, by: str, comment: str) -> list[str]:
        """Shelve the incident, one alarm or all. An incident's shelf covers later alarms too."""
        alarms, incident = self._alarms, self.incident
        whole = name is None or name == ANY or self._is_incident(name)
        if whole and not seconds:  # Shelves outlast their incident, so none need be open.
            chosen = self._shelves.vibration_ids if name else self._shelves.ids
        else:
            chosen = (not seconds and self._shelves.left_by(name)) or self._chosen(name)
        fault = self._fault(incident) if incident else None
        alarms.shelve(chosen, seconds, by, comment, whole, fault)
        if incident and any(alarm.id in chosen for alarm in alarms.vibration):
            if incident.change_db is not None and not self._figures.settling:
                self._shelves.note_size(incident.change_db)
            if seconds and self._shelved_until():
                # Not `updated`, on which people are paged.
                self._publish(incident, "acknowledged", reason="shelved", by=by, comment=comment)
            self._follow_shelf(incident, {"by": by, "comment": comment})
        return chosen

    def describe(self) -> dict[str, Any] | None:
        """The open incident with its present figures, for heartbeats and `status`."""
        incident = self.incident
        return self._described(incident) if incident and self._alarms.vibration else None

    def require(self, name: str | None, revision: int | None = None) -> None:
        """Refuse a command that was meant for another incident, or for one that was less bad."""
        incident = self.incident
        if incident and revision is not None and incident.revision > revision:
            now = self._described(incident)
            raise RefusedError(
                f"nothing was done, since there is news that you have not seen. {incident.id} is "
                f"now a {now['severity']} (revision {incident.revision}): {now['message']}"
            )
        if name is not None and not self._is_incident(name):
            raise RefusedError(
                f"{name} is not open; {incident.id} is" if incident else "no incident is open"
            )

    def identify(self, name: str) -> str:
        """The id of an incident, open or closed."""
        if name == ANY:
            self.require(name)
            return f"{ANY}-{self._count}"
        if (number := re.fullmatch(f"{ANY}-([1-9][0-9]*)", name)) and int(number[1]) <= self._count:
            return name
        latest = f"the latest is {ANY}-{self._count}" if self._count else "there has been none"
        raise RefusedError(f"there is no incident {name!r}; {latest}")

    @property
    def _present(self) -> bool:
        """Whether a vibration alarm stands, and is not merely latched."""
        return any(alarm.causes for alarm in self._alarms.vibration)

    @property
    def _in_danger(self) -> bool:
        return any(alarm.severity == Severity.DANGER for alarm in self._alarms.vibration)

    def _chosen(self, name: str | None) -> list[str]:
        if name is None:
            return list(self._alarms.standing)
        if name.startswith(ANY) and "/" not in name:
            self.require(name)
            return [alarm.id for alarm in self._alarms.vibration]
        return [name]

    def _is_incident(self, name: str) -> bool:
        return self.incident is not None and name in (ANY, self.incident.id)

    def _fault(self, incident: Incident) -> Fault:
        return Fault(incident.id, implied([*incident.told_faults, *faults_of(incident.suspects)]))

    def _begin(self) -> Incident:
        self._count, self._alarms.changed = self._count + 1, True
        since = min(alarm.since for alarm in self._alarms.vibration)
        return self._follow(Incident(f"{ANY}-{self._count}", since))

    def _follow(self, incident: Incident) -> Incident:
        self.incident, self._figures = incident, Figures(incident, self._diagnosis, self._change_db)
        if self._seconds < WARM_UP:
            self._figures.interrupt()
        return incident

    def _adopt(self, incident: Incident) -> None:
        """Open an incident for the alarms of a release that had none."""
        standing = self._worst_first()
        incident.suspects = standing[0].details.get("suspects", [])[:1]
        self._tell(incident, "alarm", capture=False)
        self._shelves.note_fault(self._fault(incident))
        if all(alarm.acknowledged for alarm in standing):
            self._acknowledge(incident, standing[0].acknowledged or {})

    def _tell_quietly(self, incident: Incident, reason: str) -> None:
        """Journal and capture a shelved fault that has returned or become a danger. Page nobody."""
        self._figures.measure_anew()
        self._figures.add_latest_suspect()
        self._note_told(incident, worse=True)
        signature = self._shelves.signature([alarm.id for alarm in self._worst_first()])
        fields = {**signature, **self._save(incident, reason)}
        self._publish(incident, "acknowledged", reason="shelved", returned=True, **fields)

    def _acknowledge(self, incident: Incident, signature: dict[str, str]) -> None:
        incident.acknowledged, self._alarms.changed = signature, True
        self._publish(incident, "acknowledged", **signature)

    def _end(self, incident: Incident, reason: str) -> None:
        if incident.revision:
            lasted = f"It lasted {words.duration(max(self._clock() - incident.since, 0))}"
            peak = f", and reached {incident.peak_db:.0f} dB" if incident.peak_db else ""
            self._publish(incident, "closed", message=f"{reason} {lasted}{peak}.")
        self.incident, self._alarms.changed = None, True
        self._shelves.note_closing()

    def _shelved_until(self) -> str | None:
        return self._shelves.until([alarm.id for alarm in self._alarms.vibration])

    def _review_shelves(self, incident: Incident) -> None:
        """End the shelves if what stands is no longer the fault that was shelved."""
        shelves, size, revision = self._shelves, self._figures.size, incident.revision
        if shelves.in_doubt and self._present:
            shelves.recognise(faults_of(self._diagnosis.suspects()), self._in_danger, self._seconds)
        if settled := self._figures.settled:
            shelves.note_size(size.latest)
        if shelves.end_if_crossed(self._alarms.crossed):
            reason = "limit"
        elif settled and shelves.end_if_worse(size.worst()[1]):
            reason = "worse"
        elif shelves.end_if_other(faults_of(incident.suspects)):
            reason = "suspect"
        else:
            return
        if incident.revision == revision and self._told_at < self._seconds:
            self._tell(incident, reason)  # Unless a new alarm has just announced it.

    def _follow_shelf(self, incident: Incident, signature: Mapping[str, str] | None = None) -> None:
        """Tell of a shelf that has ended, unless other news has already done so."""
        shelved = self._shelved_until() is not None
        if incident.announced and incident.shelved and not shelved:
            self._tell(incident, "unshelved", signature=signature)
        incident.shelved = shelved

    def _news(self, incident: Incident) -> str | None:
        if set(self._limits()) - set(incident.told_limits):
            return "limit"
        size, told = incident.change_db, incident.told_db
        known = size is not None and told is not None and self._figures.size.settled
        if known and not self._shelved_until() and round((size or 0) - (told or 0), 1) >= WORSE_DB:
            return "worse"
        return "suspect" if self._has_new_suspect(incident) else None

    def _has_new_suspect(self, incident: Incident) -> bool:
        return not set(faults_of(incident.suspects)) <= set(implied(incident.told_faults))

    def _limits(self) -> list[str]:
        """Which absolute limits are crossed, on whatever channel."""
        return [f"{name}/{a.severity}" for a in self._alarms.vibration for name in a.limits]

    def _tell(
        self,
        incident: Incident,
        reason: str,
        capture: bool = True,
        signature: Mapping[str, str] | None = None,
    ) -> None:
        if reason != "suspect":  # Something has changed, so the latest diagnosis counts at once.
            self._figures.add_latest_suspect()
        state = "updated" if incident.announced else "opened"
        incident.announced = True
        self._note_told(incident, worse=reason != "unshelved" or self._has_new_suspect(incident))
        self._told_at = self._seconds
        fields = {**(self._save(incident, reason) if capture else {}), **(signature or {})}
        self._publish(incident, state, reason=reason, **fields)

    def _note_told(self, incident: Incident, worse: bool) -> None:
        if worse:
            self.revision = incident.revision = self.revision + 1
        incident.acknowledged, incident.told_danger = None, incident.told_danger or self._in_danger
        incident.told_db = max(incident.told_db or 0.0, incident.change_db or 0.0) or None
        incident.told_faults = sorted({*incident.told_faults, *faults_of(incident.suspects)})
        incident.told_limits = sorted({*incident.told_limits, *self._limits()})
        incident.shelved, self._alarms.changed = self._shelved_until() is not None, True
        self._figures.note_told()

    def _save(self, incident: Incident, reason: str) -> dict[str, str]:
        """Have the waveform captured, and give the event's field for it."""
        name = self._capture([alarm.id for alarm in self._worst_first()], incident.id, True)
        if name and name not in (taken["file"] for taken in incident.captures):
            incident.captures.append(
                {"file": name, "time": timestamp(self._clock()), "reason": reason}
            )
            del incident.captures[1 : 1 - KEPT_CAPTURES]  # The first shows the onset, and stays.
        return {"capture": name} if name else {}

    def _publish(self, incident: Incident, state: str, **fields: Any) -> None:
        self._emit({"kind": "incident", "state": state, **self._described(incident), **fields})

    def _worst_first(self) -> list[Alarm]:
        return sorted(self._alarms.vibration, key=lambda alarm: alarm.rank)

    def _described(self, incident: Incident) -> dict[str, Any]:
        return described(incident, self._figures, self._alarms.vibration, self._shelved_until())
