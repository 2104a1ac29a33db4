"""What an operator can do to a monitor."""

from collections.abc import Callable
from functools import partial

from shaftwatch.config.errors import RefusedError
from shaftwatch.daemon.pipeline.learning.knowledge import Knowledge
from shaftwatch.daemon.pipeline.monitor import Monitor


class Commands:
    """Any thread may call any method. Those that change the baseline wait for the disk."""

    def __init__(self, monitor: Monitor) -> None:
        self._monitor = monitor

    def acknowledge(self, alarm_id: str | None, by: str, comment: str) -> list[str]:
        with self._monitor.guard:
            return self._monitor.incidents.acknowledge(alarm_id, by, comment)

    def shelve(self, alarm_id: str | None, seconds: float, by: str, comment: str) -> list[str]:
        with self._monitor.guard:
            return self._monitor.incidents.shelve(alarm_id, seconds, by, comment)

    def relearn(self, by: str) -> str:
        """Take the present running for healthy. Returns a sentence on what that involves."""
        reason = f"{by or 'An operator'} asked for the present running to be learned as healthy."
        with self._monitor.guard:
            self._monitor.incidents.close(reason)
            if self._monitor.learning.grant():
                return "Learning this speed. The other baselines are kept."
            self._monitor.adopt(Knowledge())
            archived = self._monitor.jobs.later(self._monitor.store.archive)
        archived.result()
        return "Learning anew. The old baselines are kept, and can be restored."

    def accept(self, by: str = "", incident: str | None = None) -> str:
        """Add the present running to the baseline, or raise `RefusedError`."""
        with self._monitor.guard:
            self._monitor.incidents.require(incident)
            if self._monitor.outage:
                raise RefusedError(f"there is no running to accept: {self._monitor.outage}")
            saved, crossed = self._monitor.learning.accept(), self._monitor.alarms.crossed
            self._monitor.incidents.close(
                f"{by or 'An operator'} accepted this running as healthy too."
            )
            self._monitor.diagnosis.forget()
            self._monitor.restart_workers()
        saved.result()
        still = " An absolute limit is crossed, though, and will alarm again." if crossed else ""
        return f"This running is healthy too. All that was learned is kept.{still}"

    def undo_accept(self, by: str) -> str:
        """Go back to the baselines from before the last `accept`."""

        def earlier() -> Knowledge:
            if knowledge := self._monitor.store.roll_back("accept"):
                return knowledge
            raise RefusedError("there is no `accept` to undo since the baseline was learned")

        self._go_back(earlier, f"{by or 'An operator'} undid the last `accept`.")
        return "The baseline is as it was before the last `accept`."

    def restore(self, by: str) -> str:
        """Go back to the knowledge from before the last `relearn`."""
        self._go_back(
            lambda: self._monitor.store.roll_back("relearn") or self._monitor.store.restore(),
            f"{by or 'An operator'} restored the earlier baselines.",
        )
        return "The earlier baselines are back."

    def _go_back(self, earlier: Callable[[], Knowledge], reason: str) -> None:
        def take_up(knowledge: Knowledge) -> None:
            # A period that is given up may have a save waiting, which must not bring it back.
            kept = {baseline.key for baseline in knowledge.baselines}
            for key in {period.key for period in self._monitor.learning.periods} - kept:
                self._monitor.jobs.later(partial(self._monitor.store.forget, key))
            self._monitor.incidents.close(reason)
            self._monitor.adopt(knowledge)

        self._monitor.jobs.later(earlier, then=take_up).result()
