"""Copies of the baseline from before an operator added to it, so that this can be undone.

They are folders such as `3-before-accept` inside the generation, and so go wherever that goes.
"""

import re
import shutil
from collections.abc import Callable
from pathlib import Path

from shaftwatch.daemon.storage import files

KEPT = 5
NAME = re.compile(r"(\d+)-before-(\w+)")


def add(generation: Path, command: str, write: Callable[[Path], None]) -> None:
    """`write` fills a folder, which gets its name only when it is whole."""
    earlier, draft = _all(generation), generation / "draft"
    shutil.rmtree(draft, ignore_errors=True)
    files.make_folder(draft)
    write(draft)
    number = max(map(_number, earlier), default=0) + 1
    files.move(draft, generation / f"{number}-before-{command}")
    for oldest in earlier[: 1 - KEPT]:
        _remove(oldest)


def latest(generation: Path, command: str) -> Path | None:
    fitting = [path for path in _all(generation) if path.name.endswith(f"-before-{command}")]
    return fitting[-1] if fitting else None


def drop_from(checkpoint: Path) -> None:
    """Remove a checkpoint that has been gone back to, and those that came after it."""
    for path in reversed(_all(checkpoint.parent)):
        if _number(path) >= _number(checkpoint):
            _remove(path)


def _remove(checkpoint: Path) -> None:
    """By way of another name, since a crash must not leave half a checkpoint to go back to."""
    draft = checkpoint.with_name("draft")
    shutil.rmtree(draft, ignore_errors=True)
    files.move(checkpoint, draft)
    shutil.rmtree(draft)


def _all(generation: Path) -> list[Path]:
    return sorted((p for p in files.listed(generation) if NAME.fullmatch(p.name)), key=_number)


def _number(checkpoint: Path) -> int:
    return int(checkpoint.name.partition("-")[0])
