"""Opens the parts of the state folder for the daemon, and reports files that are lost from it.

A daemon that started afresh in silence would learn a faulty machine as healthy. So each loss raises
a notice: a fault that stands until it is acknowledged.
"""

from collections.abc import Callable, Mapping
from contextlib import ExitStack
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any, Self

from shaftwatch.config.paths import state_dir
from shaftwatch.config.schema import Config
from shaftwatch.daemon.service.faults import Faults
from shaftwatch.daemon.service.outlet import ALARMS, CLOCK, steady_clock
from shaftwatch.daemon.storage import owner
from shaftwatch.daemon.storage.baselines import Baselines, Inventory, has_baselines
from shaftwatch.daemon.storage.captures import Captures
from shaftwatch.daemon.storage.daily import DailyWaveforms
from shaftwatch.daemon.storage.files import Writes, is_gone
from shaftwatch.daemon.storage.folder import FolderLock
from shaftwatch.daemon.storage.journal import LOSS, Journal
from shaftwatch.daemon.storage.journal_file import has_learned, last_event
from shaftwatch.daemon.storage.orphans import find_orphan
from shaftwatch.daemon.storage.trends import Trends

BASELINES = "baselines"
"""The journal's key for the baselines' inventory."""
LEARNS_ANEW = "The machine is learned anew, so make sure that it is healthy."


class State:
    """The state folder, open while it is entered. `commit` queues values for the journal."""

    journal: Journal
    baselines: Baselines
    captures: Captures
    daily: DailyWaveforms
    trends: Trends

    def __init__(
        self,
        config: Config,
        path: Path | None,
        faults: Faults,
        commit: Callable[[Mapping[str, Any]], None],
    ) -> None:
        self.folder = state_dir(config)
        self._config, self._path, self._faults, self._commit = config, path, faults, commit

    def __enter__(self) -> Self:
        budgets, trouble = self._config.storage, partial(self._faults.reporter, "storage")
        notifier = partial(self._faults.notifier, "storage")
        with ExitStack() as stack:
            self._claim = stack.enter_context(FolderLock(self.folder, trouble("folder")))
            self.journal = stack.enter_context(Journal(self.folder, budgets.journal))
            self.captures = Captures(self.folder, budgets.captures, trouble("captures"))
            self.daily = DailyWaveforms(self.folder, budgets.daily, trouble("daily"))
            self.trends = Trends(
                self.folder, budgets.trends, trouble("trends"), notifier("trends-set-aside")
            )
            self.baselines = Baselines(
                self._config,
                trouble("baselines"),
                notifier("baseline-set-aside"),
                lambda inventory: self._commit({BASELINES: inventory}),
            )
            self._resources = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._resources.close()

    @property
    def queues(self) -> list[Writes]:
        parts = self._claim, self.captures, self.baselines, self.trends, self.daily
        return [part.writes for part in parts]

    def set_budgets(self, config: Config) -> None:
        self.journal.budget_bytes = config.storage.journal
        self.captures.budget_bytes = config.storage.captures
        self.daily.budget_bytes = config.storage.daily
        self.trends.budget_bytes = config.storage.trends

    def alarms(self) -> dict[str, Any] | None:
        """The alarm layer's state from the last run.

        A clock that has gone back since then, as on a board with no battery, would stretch each
        shelf by as much. So a shelf is left no more time than it had when the state was stored.
        """
        alarms: dict[str, Any] | None = self.journal.state(ALARMS)
        if alarms and alarms["shelves"]:
            now = steady_clock()
            then = self.journal.state(CLOCK) or self._time_of_last_event() or now
            for shelf in alarms["shelves"].values():
                shelf["until"] -= max(then - now, 0)
            self._commit({ALARMS: alarms, CLOCK: now})
        return alarms

    def report_losses(self) -> None:
        """Raise notices for a missing baseline or journal. Call it after loading the baselines."""
        expected = self.journal.state(BASELINES)
        if expected is None and has_learned(self.journal.path):  # By a release with no inventory.
            expected = Inventory(generation=1, files=[])
        if expected and self.baselines.lacks(expected):
            self._notice(
                "baseline-missing",
                f"Baselines that were learned are missing from {self.baselines.folder}. "
                f"{LEARNS_ANEW} To get them back, stop the daemon and replace that folder with "
                "its backup.",
            )
        if self.journal.last_seq or self.journal.state(ALARMS):  # The latter, if it is unreadable.
            return
        if has_baselines(self.folder):
            if owner.read_owner(self.folder):
                self._notice(
                    "journal-lost",
                    f"The journal {self.journal.path} is missing, and the alarms that stood are "
                    "not known. To get them back, stop the daemon and restore the journal.",
                )
        elif self._path and (orphan := find_orphan(self._path, self._config)):
            self._notice(
                "state-left-behind",
                f"The state folder {self.folder} is new, while {orphan} holds baselines and "
                f"alarms that no config uses. {LEARNS_ANEW} If it or its config was renamed, stop "
                "the daemon, delete the new folder and give the old one that name.",
            )

    def report_journal_loss(self, deliver: Callable[[], None]) -> None:
        """Raise a notice if the journal was lost. `deliver` queues it before it is forgotten."""
        if loss := self.journal.take_loss():
            self._notice("journal-lost", f"{loss[0].upper()}{loss[1:]}.")
            deliver()
            self._commit({LOSS: None})

    def sign(self, listening: Config) -> None:
        """Note in the folder which config this is, and where its daemon really listens."""
        self._config = listening
        if self._path:
            write = partial(owner.write_owner, self.folder, self._path, listening)
            self._claim.writes.add(owner.NAME, write)

    def mend(self) -> None:
        """Write again what was removed under the daemon. Raises if another has taken the folder."""
        writes, removed = self._claim.writes, list[Path]()
        if self._claim.retake_if_removed():
            removed.append(self.folder)
        if "journal" not in writes and self.journal.is_removed():
            removed.append(self.journal.path)
            writes.add("journal", self.journal.rewrite)
        removed += self.baselines.rewrite_missing()
        if self._path and is_gone(self.folder / owner.NAME):
            self.sign(self._config)
        if removed:
            self._notice(
                "state-removed",
                f"{removed[0]} was removed or replaced while the daemon ran. The journal, the "
                "alarms and the baselines in use are written again; anything else that was "
                "removed is lost. To start afresh, use `relearn`.",
            )

    def _notice(self, channel: str, message: str) -> None:
        self._faults.notifier("storage", channel)(message)

    def _time_of_last_event(self) -> float | None:
        event = last_event(self.journal.path)
        return datetime.fromisoformat(event["time"]).timestamp() if event else None
