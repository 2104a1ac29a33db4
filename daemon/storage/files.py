"""Writing files so that neither a crash nor a full disk does harm."""

import errno
import os
import secrets
import shutil
import sys
import threading
import time
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from shaftwatch.config.errors import ShaftwatchError

UNFINISHED = ".unfinished"
SET_ASIDE = "set-aside"
JOURNAL_ROOM = 250_000
"""Bytes that other files leave free, since events matter most."""
RETRY = 3.0
"""Seconds between two tries at a disk that fails."""

OnTrouble = Callable[[str | None], None]
"""Called with a message when writes begin to fail, and None when they work. It must not block."""


@contextmanager
def replacing(path: Path, size: int = 0) -> Iterator[Path]:
    """Atomic write: yield a draft's path for about `size` bytes, then rename it to `path`."""
    make_folder(path.parent)
    if size and shortage(path.parent, size) > 0:
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
    draft = path.with_name(path.name + UNFINISHED)
    try:
        yield draft
        with draft.open("r+b") as file:
            os.fsync(file.fileno())
        move(draft, path)
    finally:
        with suppress(OSError):
            draft.unlink()


def shortage(folder: Path, size: int) -> int:
    """The bytes that must be freed before `size` more may be written."""
    return size + JOURNAL_ROOM - shutil.disk_usage(folder).free


def move(source: Path, target: Path) -> None:
    source.replace(target)
    _sync(target.parent)


def make_folder(folder: Path) -> None:
    if not folder.is_dir():
        if folder.parent != folder and is_gone(folder.parent):
            make_folder(folder.parent)
        folder.mkdir(exist_ok=True)
        _sync(folder.parent)


def listed(folder: Path) -> list[Path]:
    """What is in the folder, by name; nothing if there is no such folder."""
    try:
        return sorted(folder.iterdir())
    except (FileNotFoundError, NotADirectoryError):
        return []


def identity(path: Path) -> tuple[int, int] | None:
    """The device and inode, which change if the file is replaced. None if there is no file."""
    try:
        found = path.stat()
    except (FileNotFoundError, NotADirectoryError):
        return None
    return found.st_dev, found.st_ino


def is_gone(path: Path) -> bool:
    """Whether there is surely no such file. False if the disk cannot be read."""
    with suppress(OSError):
        return identity(path) is None
    return False


def prepare(folder: Path) -> None:
    """See that the folder can be written, and remove what a crash left half written."""
    make_folder(folder)
    (folder / UNFINISHED).touch()
    for draft in folder.glob(f"*{UNFINISHED}"):
        draft.unlink()


def place_aside(state: Path) -> Path:
    """A new path under `set-aside`, for files that cannot be used but must not be lost."""
    return state / SET_ASIDE / f"{time.strftime('%Y%m%d-%H%M%S')}-{secrets.token_hex(2)}"


def set_aside(file: Path, place: Path) -> None:
    make_folder(place)
    with suppress(FileNotFoundError):
        move(file, place / file.name)


def cause(error: BaseException) -> str:
    """The system's own words for an error, where it has any."""
    return getattr(error.__cause__ or error, "strerror", None) or str(error)


def _sync(folder: Path) -> None:
    """Make a new name survive a power cut. Windows cannot open a folder."""
    if sys.platform != "win32":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


class Writes:
    """An ordered queue of writes to one place on the disk. One that fails is kept and retried."""

    def __init__(self, place: Path, on_trouble: OnTrouble) -> None:
        self.trouble: str | None = None
        self._place, self._on_trouble = place, on_trouble
        self._waiting: dict[Hashable, Callable[[], object]] = {}
        self._listing, self._writing = threading.Lock(), threading.Lock()
        self._retry_at = 0.0

    def __len__(self) -> int:
        return len(self._waiting)

    def __contains__(self, key: Hashable) -> bool:
        return key in self._waiting

    def add(self, key: Hashable, change: Callable[[], object]) -> None:
        """Queue a change, in the place of any with this key. It never waits for the disk."""
        with self._listing:
            self._waiting[key] = change

    def discard(self, key: Hashable) -> None:
        with self._listing:
            self._waiting.pop(key, None)

    def flush(self) -> bool:
        """Make the changes now. False if some are left."""
        with self._writing:
            try:
                while first := self._first():
                    key, change = first
                    change()
                    with self._listing:
                        if self._waiting.get(key) is change:
                            del self._waiting[key]
            except (OSError, ShaftwatchError) as error:
                self._retry_at = time.monotonic() + RETRY
                self._report(
                    f"Cannot write to {self._place} ({cause(error)}); check the disk's free "
                    "space and the folder's permissions."
                )
                return False
            self._report(None)
            return True

    def flush_if_due(self) -> None:
        if self._waiting and time.monotonic() >= self._retry_at:
            self.flush()

    def _first(self) -> tuple[Hashable, Callable[[], object]] | None:
        with self._listing:
            return next(iter(self._waiting.items()), None)

    def _report(self, trouble: str | None) -> None:
        before, self.trouble = self.trouble, trouble
        if (trouble is None) != (before is None):
            self._on_trouble(trouble)
