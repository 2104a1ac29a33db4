"""The state folder as a whole: one daemon at a time, and a format that this release knows."""

import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from shaftwatch.config.errors import StorageError
from shaftwatch.daemon.storage.files import OnTrouble, Writes, cause, make_folder, replacing
from shaftwatch.daemon.storage.journal_file import NewerFormatError

FORMAT = 1
MARKER = "format"


class InUseError(StorageError):
    """A state folder that another daemon has."""


def check_format(path: Path, found: int) -> None:
    if found > FORMAT:
        raise NewerFormatError(
            f"{path} has format {found}, and this release knows format {FORMAT}; "
            "upgrade shaftwatch, or choose another `state_dir`"
        )


@contextmanager
def claimed(folder: Path, on_trouble: OnTrouble) -> Iterator[Writes]:
    """Hold the folder. If it cannot be made or marked yet, the writes given will do that later.

    A folder that is there but cannot be read is refused: to go on without its baselines and
    alarms would be to learn a machine that may be faulty.
    """
    writes = Writes(folder, on_trouble)
    with ExitStack() as held:

        def take() -> None:
            make_folder(folder)
            held.enter_context(_locked(folder))

        try:
            make_folder(folder)
        except FileExistsError:
            raise StorageError(f"{folder} is a file; name a folder as `state_dir`") from None
        except OSError:
            writes.add("lock", take)
        try:
            if not writes:
                take()
            found = _format_of(folder)
        except OSError as error:
            raise StorageError(
                f"cannot read the state folder {folder} ({cause(error)}); run as the user that "
                "owns it, or choose another `state_dir`"
            ) from error
        check_format(folder, found)
        if found != FORMAT:
            writes.add(MARKER, lambda: _mark(folder))
        writes.flush()
        yield writes


def _format_of(folder: Path) -> int:
    """0 if the folder does not say. Each file in it has its format too."""
    try:
        return int((folder / MARKER).read_bytes()[:20])
    except (FileNotFoundError, NotADirectoryError, ValueError):
        return 0


def _mark(folder: Path) -> None:
    with replacing(folder / MARKER) as draft:
        draft.write_text(f"{FORMAT}\n")


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """The system lets go of the lock however the process ends."""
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
