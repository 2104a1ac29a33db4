"""Gathers the vibration alarms that stand together into one incident, and says when it has news.

The incident opens with the first alarm and closes with the last. In between its figures follow the
machine second by second, but it sends an event only for what a person has to look at again.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict
from typing import Any

from shaftwatch.config.errors import RefusedError
from shaftwatch.daemon.events import Event, timestamp
from shaftwatch.daemon.pipeline.deciding.alarms import Alarm, Alarms
from shaftwatch.daemon.pipeline.deciding.shelves import WORSE_DB
from shaftwatch.daemon.pipeline.incident import words
from shaftwatch.daemon.pipeline.incident.forecast import steadily_rising, time_left
from shaftwatch.daemon.pipeline.incident.record import Incident
from shaftwatch.daemon.pipeline.incident.size import SETTLING, Size
from shaftwatch.daemon.pipeline.incident.suspects import LONGEST_SECONDS, Diagnosis
from shaftwatch.daemon.pipeline.incident.tally import Tally, faults_of, is_news
from shaftwatch.detectors.findings import Severity

SLIGHT_DB = 6.0
"""A smaller change of the spectrum does not explain an alarm, so the alarm's own words are used."""
SAVE_EVERY = 60
"""Seconds between saves of the figures."""
KEPT_CAPTURES = 20
ANY = "incident"
"""What an operator may call the open incident, whatever its id."""

Capture = Callable[[Sequence[str], str, bool], str | None]
"""Takes alarms, the incident's id and whether a new file may be begun. Gives the file's name."""


class Incidents:
    """`change_db` gives each channel's distance from the baseline, or nothing if not judged."""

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
        self._count = 0
        self._size, self._tally = Size(), Tally()
        self._seconds = self._diagnosed_at = 0
        self._told_at = -SETTLING
        self._settling = self._measured = False
        self._time_left: list[int] | None = None

    def state(self) -> dict[str, Any]:
        return {"incident": self.incident and asdict(self.incident), "incidents": self._count}

    def restore(self, state: Mapping[str, Any]) -> None:
        self._count = state.get("incidents", 0)
        if state.get("incident"):
            self.incident = Incident.restored(state["incident"])

    def annotate(self, alarm: Alarm) -> dict[str, Any]:
        """Take a vibration alarm that is about to be raised, and give its further fields."""
        incident = self.incident or self._begin()
        if self._shelves.vibration_ids:  # It comes beside them, which is no end of a shelf.
            incident.shelved = False
        dangers = (a for a in self._alarms.vibration if a.severity == Severity.DANGER)
        worsens = alarm.severity == Severity.DANGER and not any(a.announced for a in dangers)
        if worsens or not incident.announced:
            self._size.restart()
            self._measure(incident)
            self._tell(incident, "danger" if incident.announced else "alarm")
        else:
            self._capture([alarm.id], incident.id, False)
        details = {"suspects": self._diagnosis.suspects(), "incident": incident.id}
        return details | ({"capture": incident.captures[-1]["file"]} if incident.captures else {})

    def each_second(self) -> None:
        self._seconds += 1
        if not (incident := self.incident):
            return
        self._measure(incident)
        if self._measured and self._size.settled:
            self._follow_size(incident)
        present = any(alarm.causes for alarm in self._alarms.vibration)
        if present and self._seconds >= self._diagnosed_at + LONGEST_SECONDS:
            self._diagnose(incident)
        # The first seconds of a fault bring one thing after another, which one update can tell.
        due = incident.announced and self._seconds >= self._told_at + SETTLING
        if due and (reason := self._news(incident)):
            self._tell(incident, reason)
        if self._seconds % SAVE_EVERY == 0:
            self._alarms.changed = True

    def interrupt(self) -> None:
        """Note that no signal is coming, so that the figures are no longer the present ones."""
        self._measured = False

    def review(self) -> None:
        """Bring the incident into line with the alarms that stand."""
        alarms = self._alarms
        if not (self.incident or alarms.vibration):
            return
        incident = self.incident or self._begin()
        if incident.acknowledged:  # That covers a danger which came later, too.
            for alarm in [alarm for alarm in alarms.vibration if not alarm.causes]:
                alarms.acknowledge(alarm.id, **incident.acknowledged)
        if not alarms.vibration:
            self._end(incident, "No vibration alarm stands any more.")
            return
        if self._shelves.end_if_crossed(alarms.crossed):
            self._tell_unless_just_told(incident, "limit")
        if not incident.announced and any(alarm.announced for alarm in alarms.vibration):
            self._adopt(incident)
        self._follow_shelf(incident)

    def close(self, reason: str) -> None:
        """Clear its alarms and end their shelves, since another baseline is now in force."""
        alarms = self._alarms
        for alarm in alarms.vibration:
            alarms.clear(alarm, reason)
        self._shelves.end_vibration("the baseline has changed")
        if self.incident:
            self._end(self.incident, reason)

    def acknowledge(self, name: str | None, by: str, comment: str) -> list[str]:
        """Acknowledge the incident, one alarm, or with None everything. Gives the alarms' ids."""
        alarms, chosen = self._alarms, self._chosen(name)
        incident, ids = self.incident, {alarm.id for alarm in alarms.vibration}
        waiting = {alarm.id for alarm in alarms.vibration if not alarm.acknowledged}
        covered = ids.intersection(chosen) and waiting.issubset(chosen)
        if incident and incident.announced and covered and not incident.acknowledged:
            self._acknowledge(incident, {"by": by, "comment": comment})
        return [done for each in chosen for done in alarms.acknowledge(each, by, comment)]

    def shelve(self, name: str | None, seconds: float, by: str, comment: str) -> list[str]:
        """The same for shelving. A shelf on the incident also takes in the alarms that join it."""
        alarms = self._alarms
        whole = name is None or name == ANY or self._is_incident(name)
        if whole and not seconds:  # Shelves outlast their incident, so none need be open.
            chosen = self._shelves.vibration_ids if name else self._shelves.ids
        else:
            chosen = self._chosen(name)
        for alarm_id in chosen:
            alarms.shelve(alarm_id, seconds, by, comment, whole)
        if self.incident and self.incident.change_db is not None and not self._settling:
            self._shelves.note_size(self.incident.change_db)
        incident = self.incident
        if incident and incident.announced and any(a.id in chosen for a in alarms.vibration):
            if seconds and self._shelved_until() is not None:
                # Not `updated`, on which people are paged.
                self._publish(incident, "acknowledged", reason="shelved", by=by, comment=comment)
            self._follow_shelf(incident, {"by": by, "comment": comment})
        return chosen

    def describe(self) -> dict[str, Any] | None:
        """The open incident with its present figures, for heartbeats and `status`."""
        incident = self.incident
        return self._described(incident) if incident and self._alarms.vibration else None

    def require(self, name: str | None) -> None:
        """Refuse a command that is meant for an incident which is not the open one."""
        if name is not None and not self._is_incident(name):
            incident = self.incident
            raise RefusedError(
                f"{name} is not open; {incident.id} is" if incident else "no incident is open"
            )

    def _chosen(self, name: str | None) -> list[str]:
        if name is None:
            return list(self._alarms.standing)
        if name.startswith(ANY) and "/" not in name:
            self.require(name)
            return [alarm.id for alarm in self._alarms.vibration]
        return [name]

    def _is_incident(self, name: str) -> bool:
        return self.incident is not None and name in (ANY, self.incident.id)

    def _begin(self) -> Incident:
        alarms = self._alarms
        self._count += 1
        since = min(alarm.since for alarm in alarms.vibration)
        self.incident, alarms.changed = Incident(f"{ANY}-{self._count}", since), True
        self._size, self._tally, self._measured, self._settling = Size(), Tally(), False, True
        self._diagnosed_at = self._seconds
        return self.incident

    def _adopt(self, incident: Incident) -> None:
        """Open an incident for the alarms of a release that had none."""
        standing = self._worst_first()
        incident.suspects = standing[0].details.get("suspects", [])[:1]
        self._tell(incident, "alarm", capture=False)
        if all(alarm.acknowledged for alarm in standing):
            self._acknowledge(incident, standing[0].acknowledged or {})

    def _acknowledge(self, incident: Incident, signature: dict[str, str]) -> None:
        incident.acknowledged, self._alarms.changed = signature, True
        self._publish(incident, "acknowledged", **signature)

    def _end(self, incident: Incident, reason: str) -> None:
        if incident.announced:
            lasted = f"It lasted {words.duration(max(self._clock() - incident.since, 0))}"
            peak = f", and reached {incident.peak_db:.0f} dB" if incident.peak_db else ""
            self._publish(incident, "closed", message=f"{reason} {lasted}{peak}.")
        self.incident, self._alarms.changed = None, True
        self._shelves.note_closing()

    def _measure(self, incident: Incident) -> None:
        changes = self._change_db()
        self._measured = bool(changes)
        if changes:
            self._size.add(changes)
            incident.channel, incident.change_db = self._size.worst()
            incident.peak_db = max(incident.peak_db or 0.0, incident.change_db)

    def _follow_size(self, incident: Incident) -> None:
        lasting, latest = self._size.worst()[1], self._size.worst(3)[1]
        if self._settling or incident.told_db is None:
            incident.told_db, self._settling = max(incident.told_db or 0.0, latest), False
        if incident.history.add(latest) and (growth := incident.history.growth()):
            incident.growth = asdict(growth)
        self._shelves.note_size(latest)
        if self._shelves.end_if_worse(lasting):
            self._tell_unless_just_told(incident, "worse")

    def _diagnose(self, incident: Incident) -> None:
        if (found := self._diagnosis.lasting_suspects()) is not None:
            incident.suspects = self._tally.add(found, incident.suspects)
            self._diagnosed_at, self._time_left = self._seconds, self._forecast(incident)

    def _forecast(self, incident: Incident) -> list[int] | None:
        levels, ratio = self._diagnosis.config().detectors.levels, self._diagnosis.rms_ratio()
        if not (ratio and levels.enabled and levels.relative):
            return None
        return time_left(incident.growth, ratio, levels.danger_ratio)

    def _left(self, incident: Incident) -> list[int] | None:
        """The forecast, while what it rests on still holds."""
        rising = self._measured and steadily_rising(incident.growth)
        return self._time_left if rising and incident.severity == Severity.WARNING else None

    def _shelved_until(self) -> str | None:
        return self._shelves.until([alarm.id for alarm in self._alarms.vibration])

    def _follow_shelf(self, incident: Incident, signature: Mapping[str, str] | None = None) -> None:
        """Tell of a shelf that has ended, unless other news has already done so."""
        shelved = self._shelved_until() is not None
        if incident.announced and incident.shelved and not shelved:
            self._tell(incident, "unshelved", signature=signature)
        incident.shelved = shelved

    def _tell_unless_just_told(self, incident: Incident, reason: str) -> None:
        if self._told_at < self._seconds:  # Or else a new alarm has just told of it.
            self._tell(incident, reason)

    def _news(self, incident: Incident) -> str | None:
        alarms = self._alarms
        if set(self._limits()) - set(incident.told_limits):
            return "limit"
        size, told = incident.change_db, incident.told_db
        audible = any(alarm.id not in alarms.shelves for alarm in alarms.vibration)
        known = size is not None and told is not None and self._size.settled
        if audible and known and round((size or 0) - (told or 0), 1) >= WORSE_DB:
            return "worse"
        if any(is_news(fault, incident.told_faults) for fault in faults_of(incident.suspects)):
            return "suspect"
        return None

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
            found = self._diagnosis.suspects()
            incident.suspects = self._tally.add(found, [*incident.suspects, *found[:1]])
        state = "updated" if incident.announced else "opened"
        incident.announced, incident.acknowledged, self._alarms.changed = True, None, True
        incident.told_db = max(incident.told_db or 0.0, incident.change_db or 0.0) or None
        incident.told_faults = sorted({*incident.told_faults, *faults_of(incident.suspects)})
        incident.told_limits = sorted({*incident.told_limits, *self._limits()})
        self._told_at, self._settling = self._seconds, True
        ids = [alarm.id for alarm in self._worst_first()]
        name = self._capture(ids, incident.id, True) if capture else None
        if name and name not in (taken["file"] for taken in incident.captures):
            incident.captures.append(
                {"file": name, "time": timestamp(self._clock()), "reason": reason}
            )
            del incident.captures[1 : 1 - KEPT_CAPTURES]  # The first shows the onset, and stays.
        incident.shelved = self._shelved_until() is not None
        fields = {**({"capture": name} if name else {}), **(signature or {})}
        self._publish(incident, state, reason=reason, **fields)
        self._size.restart()

    def _publish(self, incident: Incident, state: str, **fields: Any) -> None:
        self._emit({"kind": "incident", "state": state, **self._described(incident), **fields})

    def _worst_first(self) -> list[Alarm]:
        return sorted(self._alarms.vibration, key=lambda alarm: alarm.rank)

    def _described(self, incident: Incident) -> dict[str, Any]:
        standing, until = self._worst_first(), self._shelved_until()
        if standing:
            incident.severity = standing[0].severity
            if (incident.change_db or 0) < SLIGHT_DB:
                incident.channel = standing[0].channel
        return {
            "id": incident.id,
            "severity": incident.severity,
            "channel": incident.channel,
            "change_db": incident.change_db,
            "growth": incident.growth,
            "time_left": self._left(incident),
            "suspects": incident.suspects,
            "alarms": [alarm.id for alarm in standing],
            "message": self._message(incident, standing) if standing else "",
            "since": timestamp(incident.since),
            "acknowledged": incident.acknowledged,
            "shelved_until": until,
            "captures": list(incident.captures),
        }

    def _message(self, incident: Incident, standing: Sequence[Alarm]) -> str:
        worst, size = standing[0], incident.change_db or 0
        sentences = []
        if worst.severity == Severity.DANGER or worst.limits or size < SLIGHT_DB:
            sentences.append(worst.present["message"])
        if size >= SLIGHT_DB:
            moved = f"{size:.0f} dB from its baseline"
            growth = f" and {words.growing(incident.growth)}" if incident.growth else ""
            sentences.append(f"The spectrum on {incident.channel} is {moved}{growth}.")
        stale = 1 if worst.limits else 0  # An absolute limit is judged in every state.
        if size and not self._measured and sentences[stale:]:
            sentences.insert(stale, "When last judged:")
        if incident.suspects:
            sentences.append(f"This suggests {words.named(incident.suspects)}.")
        if left := self._left(incident):
            span = " to ".join(map(words.duration, left))
            sentences.append(f"At this rate the RMS reaches its danger level in {span}.")
        return " ".join(sentences)
