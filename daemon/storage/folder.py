"""The state folder as a whole: one daemon at a time, and a format that this release knows."""

import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Self

from shaftwatch.config.errors import StorageError
from shaftwatch.daemon.storage.files import (
    OnTrouble,
    Writes,
    cause,
    identity,
    is_gone,
    make_folder,
    replacing,
)
from shaftwatch.daemon.storage.journal_file import NewerFormatError

FORMAT = 3
MARKER = "format"


class InUseError(StorageError):
    """A state folder that another daemon has."""


def check_format(path: Path, found: int) -> None:
    if found > FORMAT:
        raise NewerFormatError(
            f"{path} has format {found}, and this release knows format {FORMAT}; "
            "upgrade shaftwatch, or choose another `state_dir`"
        )


class FolderLock:
    """Locks the state folder while it is entered. Steps that fail wait in `writes` for a retry.

    A folder that exists but cannot be read is refused, since a daemon without its baselines and
    alarms could learn a faulty machine as healthy.
    """

    def __init__(self, folder: Path, on_trouble: OnTrouble) -> None:
        self.writes = Writes(folder, on_trouble)
        self._folder = folder
        self._lock = ExitStack()
        self._held: tuple[int, int] | None = None
        self._lost_to_another: InUseError | None = None

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            stack.push(self)
            self._begin(self._folder)
            stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._lock.close()

    def retake_if_removed(self) -> bool:
        """Lock the folder anew if it was removed, and say so. Raises if another daemon has it."""
        removed = False
        with suppress(OSError):
            removed = self._held is not None and self._held != identity(self._folder)
        if removed:
            self._held = None
            self.writes.add("lock", self._take)
        if is_gone(self._folder / MARKER):
            self.writes.add(MARKER, lambda: _mark(self._folder))
        if removed:
            self.writes.flush()
        if self._lost_to_another:
            raise self._lost_to_another
        return removed

    def _begin(self, folder: Path) -> None:
        try:
            make_folder(folder)
        except FileExistsError:
            raise StorageError(f"{folder} is a file; name a folder as `state_dir`") from None
        except OSError:
            self.writes.add("lock", self._take)
        try:
            if not self.writes:
                self._take()
            found = _format_of(folder)
        except OSError as error:
            raise StorageError(
                f"cannot read the state folder {folder} ({cause(error)}); run as the user that "
                "owns it, or choose another `state_dir`"
            ) from error
        check_format(folder, found)
        if found != FORMAT:
            self.writes.add(MARKER, lambda: _mark(folder))
        self.writes.flush()

    def _take(self) -> None:
        make_folder(self._folder)
        self._lock.close()
        try:
            self._lock.enter_context(_locked(self._folder))
        except InUseError as error:
            self._lost_to_another = error
            raise
        self._held = identity(self._folder)


def _format_of(folder: Path) -> int:
    """The format number in the folder's marker file, or 0 if there is none."""
    try:
        return int((folder / MARKER).read_bytes()[:20])
    except (FileNotFoundError, NotADirectoryError, ValueError):
        return 0


def _mark(folder: Path) -> None:
    with replacing(folder / MARKER) as draft:
        draft.write_text(f"{FORMAT}\n")


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """Hold an exclusive lock, which the system releases however the process ends."""
    in_use = InUseError(
        f"another daemon is using the state folder {folder}; stop that one, or give each machine "
        "its own `state_dir`"
    )
    with ExitStack() as stack:
        try:
            if sys.platform == "win32":
                from filelock import FileLock

                stack.enter_context(FileLock(folder / "lock", timeout=0, thread_local=False))
            else:
                import fcntl

                # The folder itself, which works on a read-only disk and leaves no file to delete.
                descriptor = os.open(folder, os.O_RDONLY)
                stack.callback(os.close, descriptor)
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (BlockingIOError, TimeoutError):
            raise in_use from None
        yield
