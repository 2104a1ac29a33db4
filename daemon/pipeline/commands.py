"""What an operator can do to a monitor.

A command may name the `revision` of the incident that its sender saw, or 0 for none. It is refused
if there has been worse news since. Only the commands that call the present running healthy close
an incident.
"""

from collections.abc import Callable
from typing import NamedTuple

from shaftwatch.config.errors import RefusedError
from shaftwatch.daemon.pipeline.learning.knowledge import Knowledge
from shaftwatch.daemon.pipeline.monitor import Monitor
from shaftwatch.detectors.findings import Severity


class Outcome(NamedTuple):
    """What came of a command that changes the baseline."""

    message: str
    incident: str | None = None
    """The one that was open."""
    earlier: str | None = None
    """The version of the baseline that was left, or that was brought back."""
    changed: bool = True


class Commands:
    """Any thread may call any method. Those that change the baseline wait for the disk."""

    def __init__(self, monitor: Monitor) -> None:
        self._monitor = monitor

    def acknowledge(
        self, alarm_id: str | None, by: str, comment: str, revision: int | None = None
    ) -> list[str]:
        with self._monitor.guard:
            self._monitor.incidents.require(None, revision)
            return self._monitor.incidents.acknowledge(alarm_id, by, comment)

    def shelve(
        self,
        alarm_id: str | None,
        seconds: float,
        by: str,
        comment: str,
        revision: int | None = None,
    ) -> list[str]:
        with self._monitor.guard:
            if seconds:  # To end a shelf hides nothing.
                self._monitor.incidents.require(None, revision)
            return self._monitor.incidents.shelve(alarm_id, seconds, by, comment)

    def relearn(self, by: str, revision: int | None = None, everything: bool = False) -> Outcome:
        """Learn the speed that waits for an operator or, if none does, everything anew."""
        monitor = self._monitor
        reason = f"{by or 'An operator'} asked for the present running to be learned as healthy."
        with monitor.guard:
            monitor.incidents.require(None, revision)
            earlier = self._version_in_use()
            if not everything and monitor.learning.grant():
                done = (
                    "Learning the speed at which the rig last ran. The other baselines are kept; "
                    "`relearn --all` would put them aside."
                )
                outcome = self._call_healthy(reason, done, "relearn --restore", earlier)
            else:
                done = "Learning anew. The old baselines are kept, and can be restored."
                outcome = self._call_healthy(reason, done, "relearn --restore", earlier)
                monitor.adopt(Knowledge())
                monitor.jobs.later(monitor.store.archive)
            saved = monitor.jobs.later(lambda: None)
        saved.result()
        return outcome

    def accept(
        self, by: str = "", incident: str | None = None, revision: int | None = None
    ) -> Outcome:
        """Add the present running to the baseline, or raise `RefusedError`."""
        monitor = self._monitor
        with monitor.guard:
            monitor.incidents.require(incident, revision)
            if monitor.outage:
                raise RefusedError(f"there is no running to accept: {monitor.outage}")
            if self._repeats_an_accept():
                return Outcome("This running was accepted a moment ago.", changed=False)
            monitor.learning.library.require_room_to_accept()
            earlier, saved = self._version_in_use(), monitor.learning.accept()
            done = "This running is healthy too. All that was learned is kept."
            if monitor.alarms.crossed:
                done += " An absolute limit is crossed, though, and will alarm again."
            reason = f"{by or 'An operator'} accepted this running as healthy too."
            outcome = self._call_healthy(reason, done, "accept --undo", earlier)
            monitor.diagnosis.forget()
            monitor.restart_workers()
        saved.result()
        return outcome

    def undo_accept(self, version: str | None = None) -> Outcome:
        """Go back to the baseline from before the last `accept`, which must be `version`."""
        if version and version not in (v.before_accept for v in self._monitor.store.versions[-1:]):
            raise RefusedError("nothing was done, since the baseline has been changed meanwhile")
        done = "The baseline is as it was before the last `accept`."
        return self._go_back(self._monitor.store.undo_accept, done)

    def restore(self, version: str | None = None) -> Outcome:
        """Go back to this version, or to the one from before the last `relearn` or restore."""
        store = self._monitor.store
        return self._go_back(lambda: store.restore(version), "The earlier baselines are back.")

    def _version_in_use(self) -> str | None:
        versions = self._monitor.store.versions
        return versions[-1].name if versions else None

    def _repeats_an_accept(self) -> bool:
        monitor = self._monitor
        shaft = monitor.context.tick.shaft if monitor.context else None
        changed = monitor.incidents.incident or monitor.summary.get("advisory")
        return bool(shaft and not changed and monitor.learning.library.just_accepted(shaft.speed))

    def _call_healthy(self, reason: str, done: str, undo: str, earlier: str | None) -> Outcome:
        incident = self._monitor.incidents.incident
        if incident and incident.severity == Severity.DANGER:
            done += f" A danger stood, and is now taken for healthy; `{undo}` goes back on that."
        self._monitor.decider.forget(reason)
        self._monitor.incidents.close(reason)
        return Outcome(done, incident.id if incident else None, earlier)

    def _go_back(self, bring_back: Callable[[], Knowledge], done: str) -> Outcome:
        monitor = self._monitor

        def take_up(knowledge: Knowledge) -> None:
            monitor.learning.library.cancel_saves()  # They belong to the version that was left.
            monitor.adopt(knowledge)

        monitor.jobs.later(bring_back, then=take_up).result()
        with monitor.guard:
            incident, versions = monitor.incidents.incident, monitor.store.versions
        if incident:
            done += f" {incident.id} stays open for as long as its alarms stand."
        return Outcome(
            done, incident.id if incident else None, versions[-1].copy_of if versions else None
        )
