"""The versions of the baseline on the disk: numbered folders, of which the highest is in use.

Every command that changes the baseline, an undo too, adds a version and touches no earlier one.
A version gets its number only when it is whole, so a crash cannot leave half of one.

Earlier releases wrote no `version.json`, and kept copies such as `3-before-accept` inside the
numbered folder. Those are read as versions where they lie.
"""

import json
import re
import shutil
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path

from shaftwatch.daemon.pipeline.learning.knowledge import Version
from shaftwatch.daemon.storage import baseline_file, files

NOTE = "version.json"
CHECKPOINT = re.compile(r"(\d+)-before-(accept|relearn)")


def numbered(folder: Path) -> list[Path]:
    """The versions' folders, oldest first."""
    found = (path for path in files.listed(folder) if path.name.isdecimal())
    return sorted(found, key=lambda path: int(path.name))


def contents(version: Path) -> list[Path]:
    return [path for path in files.listed(version) if path.suffix == ".npz"]


def read_all(folder: Path) -> list[Version]:
    """All the versions in the folder, oldest first."""
    found, paths = list[Version](), numbered(folder)
    for place, path in enumerate(paths):
        noted = _noted(path)
        found += [noted] if noted else _of_an_earlier_release(path, paths[:place])
    return found


def add(folder: Path, version: Version, fill: Callable[[Path], None]) -> None:
    """Add a version atomically. `fill` writes its files into the folder that it is given."""
    target, draft = folder / version.name, folder / "draft"
    if (target / NOTE).exists():  # An earlier try failed only at its last sync.
        return
    shutil.rmtree(draft, ignore_errors=True)
    files.make_folder(draft)
    fill(draft)
    with files.replacing(draft / NOTE) as note:
        note.write_text(json.dumps(asdict(version)))
    files.move(draft, target)


def _noted(path: Path) -> Version | None:
    with suppress(FileNotFoundError, NotADirectoryError, ValueError, TypeError):
        # Somebody may have given the folder another number.
        return replace(Version(**json.loads((path / NOTE).read_bytes())), name=path.name)
    return None


def _of_an_earlier_release(path: Path, older: list[Path]) -> Iterator[Version]:
    """The folder's checkpoints, and then the folder itself."""
    archived = max(filter(contents, reversed(older)), key=_is_complete, default=None)
    before = {"accept": None, "relearn": archived.name if archived else None}
    matches = (CHECKPOINT.fullmatch(inner.name) for inner in files.listed(path))
    for match in sorted(filter(None, matches), key=lambda match: int(match[1])):
        name = f"{path.name}/{match[0]}"
        yield Version(name, before_accept=before["accept"], before_relearn=before["relearn"])
        before[match[2]] = name
    yield Version(path.name, before_accept=before["accept"], before_relearn=before["relearn"])


def _is_complete(version: Path) -> bool:
    return any(map(baseline_file.is_complete, contents(version)))
