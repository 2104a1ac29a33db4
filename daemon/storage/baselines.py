"""What has been learned, kept in the state folder.

The disk is read once, at the start. From then on the store holds the files of the version in
use, and the disk follows it. So neither a full disk nor a deleted file loses a baseline.
"""

import copy
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Self, TypedDict

from shaftwatch.config.errors import RefusedError, StorageError
from shaftwatch.config.paths import state_dir
from shaftwatch.config.schema import Config
from shaftwatch.daemon.events import timestamp
from shaftwatch.daemon.pipeline.learning.knowledge import Baseline, Knowledge, Store, Version
from shaftwatch.daemon.storage import baseline_file, files, fingerprint, versions
from shaftwatch.daemon.storage.baseline_file import MisfitError, UnusableError
from shaftwatch.detectors.model import Arrays

RUNS = "runs.npz"
OTHER_CONFIG = "-other-config"
"""Ends the name of a set-aside folder whose files come back when the config fits them again."""


class Inventory(TypedDict):
    """What the disk should hold. The journal keeps it, so that a loss shows at the next start."""

    generation: int
    """The number of the version in use; 0 while nothing is learned."""
    files: list[str]


@dataclass(frozen=True)
class _File:
    """The content of a file, and the config that it was made under."""

    name: str
    content: Any
    config: Config

    @classmethod
    def read(cls, path: Path, config: Config) -> Self:
        read = baseline_file.read_runs if path.name == RUNS else baseline_file.read_baseline
        return cls(path.name, read(path, config), config)

    def write(self, folder: Path) -> None:
        write = baseline_file.write_runs if self.name == RUNS else baseline_file.write_baseline
        write(folder / self.name, self.content, self.config)

    def fitted_to(self, config: Config) -> Self:
        """Return this file if it fits the config, or raise MisfitError."""
        of = fingerprint.run_signal_of if self.name == RUNS else fingerprint.signal_of
        baseline_file.check_fit(of(self.config), of(config))
        return self


Files = dict[str, _File]
Unusable = dict[str, UnusableError]


class Baselines(Store):
    """The daemon's store of baselines. Failed writes wait in `writes`, for the caller to retry.

    `on_set_aside` is told why files were set aside, and None when they have come back.
    """

    def __init__(
        self,
        config: Config,
        on_trouble: files.OnTrouble,
        on_set_aside: Callable[[str | None], None],
        on_change: Callable[[Inventory], None] = lambda _: None,
    ) -> None:
        self.config = config
        self.folder = state_dir(config) / "baselines"
        self.writes = files.Writes(self.folder, on_trouble)
        self._on_set_aside, self._on_change = on_set_aside, on_change
        self._current, self.versions = self.folder / "1", (Version("1"),)
        self._held: Files = {}
        self._unwritten_aside: dict[Path, Files] = {}
        self._found: Inventory | None = None
        self._retired = False
        self._lock = threading.RLock()

    def successor(self, config: Config) -> Self:
        """The store for a new monitor. What the old monitor's threads still save is ignored."""
        with self._lock:
            new, self._retired = copy.copy(self), True
        new.config = config
        return new

    def load(self) -> Knowledge:
        """Read the version in use. Moves of unusable files are only queued, until reported."""
        with self._lock:
            before = self._held
            if not self.writes:
                self._unwritten_aside = {}
            try:
                unusable = self._sort_out() if self._found else self._read_current()
                self._queue("prepare", partial(files.prepare, self._current))
                place = self._set_aside(unusable, before)
                returned = self._bring_back()
            except OSError as error:
                raise StorageError(
                    f"cannot read the baselines in {self.folder} ({files.cause(error)}); "
                    "check the folder's permissions"
                ) from error
            replaced = {name == RUNS for name in returned}
            if lost := {n: error for n, error in unusable.items() if (n == RUNS) not in replaced}:
                undo = ", and comes back if the edit is undone" if _any_misfit(lost) else ""
                self._on_set_aside(
                    f"{_described(lost)}; it is kept in {place}{undo}. What it held is learned "
                    "anew, unless a vibration alarm stands: make sure that the machine is healthy."
                )
            elif returned:
                self._on_set_aside(None)
            self._tell()
            return _knowledge(self._held)

    def lacks(self, expected: Inventory) -> bool:
        """Whether files of this inventory were missing from the disk at the start."""
        found = self._found or Inventory(generation=0, files=[])
        if found["generation"] == expected["generation"]:
            return not {*found["files"], *self._held} >= set(expected["files"])
        return found["generation"] < expected["generation"]

    def rewrite_missing(self) -> list[Path]:
        """Queue the files that have been removed from the disk, and return their paths."""
        with self._lock:
            if self.writes or self._retired:
                return []
            missing = [
                file for file in self._held.values() if files.is_gone(self._current / file.name)
            ]
            for file in missing:
                self._queue_file(file)
            return [self._current / file.name for file in missing]

    def save(self, baseline: Baseline) -> None:
        self._save(_File(_name(baseline.key), baseline, self.config))

    def save_runs(self, runs: Arrays) -> None:
        self._save(_File(RUNS, runs, self.config))

    def forget(self, key: int) -> None:
        with self._lock:
            if self._retired:
                return
            path = self._current / _name(key)
            self._held.pop(path.name, None)
            self._tell()
            self._queue(("write", path), partial(path.unlink, missing_ok=True))
        self.writes.flush()

    def archive(self) -> None:
        self._begin("relearn", {}, None, self._to_restore() or self.versions[-1].before_relearn)

    def checkpoint(self, command: str) -> None:
        now = self.versions[-1]
        if command == "accept":
            self._begin(command, self._held, now.name, now.before_relearn)
        else:
            self._begin(command, self._held, now.before_accept, now.name)

    def restore(self, version: str | None = None) -> Knowledge:
        if not (name := version or self.versions[-1].before_relearn):
            return super().restore()
        earlier, held = self._read_version(name)
        left = self.versions[-1].name if self._is_complete() else None
        held = self._runs() | held
        return self._begin("relearn --restore", held, earlier.before_accept, left, name)

    def undo_accept(self) -> Knowledge:
        now = self.versions[-1]
        if not (name := now.before_accept):
            return super().undo_accept()
        earlier, held = self._read_version(name)
        held |= self._runs()
        return self._begin("accept --undo", held, earlier.before_accept, now.before_relearn, name)

    def _to_restore(self) -> str | None:
        """The version in use, or None if it is unfinished and an earlier one can be restored."""
        now = self.versions[-1]
        return now.name if self._is_complete() or (self._held and not now.before_relearn) else None

    def _is_complete(self) -> bool:
        learned = any(baseline.complete for baseline in _knowledge(self._held).baselines)
        return learned or baseline_file.is_complete(self._current / RUNS)

    def _runs(self) -> Files:
        return {name: file for name, file in self._held.items() if name == RUNS}

    def _read_version(self, name: str) -> tuple[Version, Files]:
        if not self.writes.flush():
            raise RefusedError(self.writes.trouble)
        version = next((version for version in self.versions if version.name == name), None)
        try:
            held, unusable = self._read(self.folder / name) if version else ({}, {})
        except OSError as error:
            raise RefusedError(f"cannot read {self.folder} ({files.cause(error)})") from error
        if unusable:
            raise RefusedError(f"cannot go back to version {name}: {_described(unusable)}")
        if not (version and held):
            raise RefusedError(
                f"{self.folder} has no baseline of version {name!r}; `relearn --list` shows them"
            )
        return version, held

    def _begin(
        self,
        command: str,
        held: Files,
        before_accept: str | None,
        before_relearn: str | None,
        copy_of: str | None = None,
    ) -> Knowledge:
        """Add a version with these files, linked from the version in use or from `copy_of`."""

        def fill(draft: Path) -> None:
            for file, source in sources:
                try:  # Files are replaced and never changed, so a link is as good as a copy.
                    (draft / file.name).hardlink_to(source / file.name)
                except OSError:
                    file.write(draft)

        with self._lock:
            other = self.folder / copy_of if copy_of else self._current
            sources = [
                (f, self._current if self._held.get(n) is f else other) for n, f in held.items()
            ]
            name, now = str(int(self._current.name) + 1), timestamp(time.time())
            version = Version(name, command, now, copy_of, before_accept, before_relearn)
            self._current, self._held = self.folder / name, dict(held)
            self.versions += (version,)
            self._queue(self._current, partial(versions.add, self.folder, version, fill))
        self._flush()
        return _knowledge(held)

    def _save(self, file: _File) -> None:
        with self._lock:
            if self._retired:
                return
            self._held[file.name] = file
            self._queue_file(file)
        self._flush()

    def _flush(self) -> None:
        """Write the files and then the inventory, so that a crash in between shows no loss."""
        self.writes.flush()
        with self._lock:
            if not self._retired:
                self._tell()

    def _queue(self, key: object, change: Callable[[], object]) -> None:
        """Queue a write. Keys are per store, so it stays behind the moves that a reload queued."""
        self.writes.add((self, key), change)

    def _queue_file(self, file: _File) -> None:
        self._queue(("write", self._current / file.name), partial(file.write, self._current))

    def _tell(self) -> None:
        """Report the inventory, which the journal keeps."""
        generation = int(self._current.name) if self._held else 0
        self._on_change(Inventory(generation=generation, files=sorted(self._held)))

    def _read_current(self) -> Unusable:
        found = versions.read_all(self.folder)
        self.versions = tuple(found) or self.versions
        self._current = self.folder / self.versions[-1].name
        self._held, unusable = self._read(self._current)
        names = [*self._held, *unusable]
        self._found = Inventory(generation=int(self._current.name) if found else 0, files=names)
        for file in self._held.values():
            if baseline_file.lacks_settings(self._current / file.name, self.config):
                self._queue_file(file)  # So that the next change of it shows.
        return unusable

    def _sort_out(self) -> Unusable:
        """After a reload, keep the held files that fit the new config, and return the others."""
        earlier, self._held, unusable = self._held, {}, Unusable()
        for name, file in earlier.items():
            try:
                self._held[name] = file.fitted_to(self.config)
            except MisfitError as error:
                unusable[name] = error
        return unusable

    def _set_aside(self, unusable: Unusable, held: Files) -> Path:
        place = files.place_aside(self.folder.parent)
        if _any_misfit(unusable):
            place = place.with_name(place.name + OTHER_CONFIG)
        for name in unusable:
            self._queue(place / name, partial(files.set_aside, self._current / name, place))
        self._unwritten_aside[place] = {name: held[name] for name in unusable if name in held}
        return place

    def _bring_back(self) -> list[str]:
        """Take up the newest set-aside baselines, and run-ups, that fit. Never mix two sets."""
        returned = []
        for place, found in self._fitting_aside():
            had = {name == RUNS for name in self._held}
            for file in (file for file in found if (file.name == RUNS) not in had):
                self._held[file.name] = file
                self._unwritten_aside.get(place, {}).pop(file.name, None)
                self._queue(("back", file.name), partial(_return, place / file.name, self._current))
                returned.append(file.name)
        return returned

    def _fitting_aside(self) -> Iterator[tuple[Path, list[_File]]]:
        on_disk = files.listed(self.folder.parent / files.SET_ASIDE)
        for place in sorted({*on_disk, *self._unwritten_aside}, reverse=True):
            if place.name.endswith(OTHER_CONFIG):
                fitting, _ = self._read(place)
                for name, file in self._unwritten_aside.get(place, {}).items():
                    with suppress(MisfitError):
                        fitting[name] = file.fitted_to(self.config)
                yield place, list(fitting.values())

    def _read(self, folder: Path) -> tuple[Files, Unusable]:
        held, unusable = Files(), Unusable()
        for path in versions.contents(folder):
            try:
                held[path.name] = _File.read(path, self.config)
            except UnusableError as error:
                unusable[path.name] = error
        return held, unusable


def has_baselines(state: Path) -> bool:
    return any(state.glob("baselines/*/*.npz"))


def files_in_use(state: Path) -> list[Path]:
    found = versions.numbered(state / "baselines")
    return versions.contents(found[-1]) if found else []


def _knowledge(held: Files) -> Knowledge:
    baselines = tuple(held[name].content for name in sorted(held) if name != RUNS)
    return Knowledge(baselines, held[RUNS].content if RUNS in held else None)


def _return(path: Path, version: Path) -> None:
    files.set_aside(path, version)
    with suppress(OSError):
        path.parent.rmdir()


def _name(key: int) -> str:
    return f"speed-{key}.npz"


def _any_misfit(unusable: Unusable) -> bool:
    return any(isinstance(error, MisfitError) for error in unusable.values())


def _described(unusable: Unusable) -> str:
    (name, error), *others = unusable.items()
    more = f", and {len(others)} more cannot be used either" if others else ""
    return f"The baseline {name} {error}{more}"
