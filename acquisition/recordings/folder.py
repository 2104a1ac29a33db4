"""The files of a folder: their order, which belong together, and which are channels of one run."""

import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from shaftwatch.acquisition.recordings.formats import reading
from shaftwatch.acquisition.recordings.reader import log
from shaftwatch.config.errors import RecordingError

COMPANIONS = re.compile(
    r"\..*|~\$.*|(readme|licen[cs]e).*|thumbs\.db"
    r"|.*\.(tdms_index|md|json|ya?ml|ini|pdf|png|jpe?g|html?|docx?)",
    re.IGNORECASE,
)
"""Names of files that are often kept with recordings, and are not read."""
CHANNEL = re.compile(
    r"(?<![A-Za-z])(?:(?i:ch|chan|channel|kanal|ai|sensor|axis)[ _-]?(?:\d+|[A-Da-dX-Zx-z])"
    r"|(?i:acc|accel)?[XYZxyz]|[Tt]r\d|N?DE|FE|(?i:left|right|horizontal|vertical|axial|radial))"
    r"(?![A-Za-z\d])|^C\d(?!\d)|(?<=\d)CH\d"
)
"""The part of a file's name that names a channel."""


def files_in(folder: Path) -> list[Path]:
    with reading(folder):
        entries = sorted(folder.iterdir(), key=_natural_order)
        wanted = [entry for entry in entries if not COMPANIONS.fullmatch(entry.name)]
        files = [entry for entry in wanted if not entry.is_dir()]
    if not files:
        raise RecordingError(f"{folder}: holds no recordings (folders within it are not searched)")
    if folders := len(wanted) - len(files):
        log.warning("%s: leaving out the %d folder(s) within it", folder, folders)
    return files


def series_of(file: Path) -> str:
    """The key of a file's series: its name in lower case, with # for each number."""
    return re.sub(r"\d+", "#", file.name.casefold())


def by_size(files: Sequence[Path]) -> list[list[Path]]:
    """The files grouped into series, the one with the most bytes first."""
    series = defaultdict(list)
    for file in files:
        series[series_of(file)].append(file)
    return sorted(series.values(), key=lambda own: -sum(map(_size, own)))


def in_parallel(files: Sequence[Path]) -> list[list[Path]]:
    """The series, if there are several whose files have the same numbers."""
    series = sorted(by_size(files))
    numbers = {str([re.findall(r"\d+", file.stem) for file in own]) for own in series}
    return series if len(series) > 1 and len(numbers) == 1 else []


def by_channel(files: Sequence[Path]) -> dict[str, list[Path]]:
    """Each channel's files, if the names differ in a channel and are otherwise the same."""
    runs: dict[str, dict[str, Path]] = defaultdict(dict)
    for file in files:
        if found := CHANNEL.findall(file.stem):
            runs[str(file.parent / CHANNEL.sub("*", file.stem))]["_".join(found)] = file
    channels = defaultdict(list)
    if any(len(run) > 1 for run in runs.values()):
        for run in runs.values():
            for channel, file in run.items():
                channels[channel].append(file)
    return channels


def _size(file: Path) -> int:
    return file.stat().st_size if file.exists() else 0


def _natural_order(path: Path) -> tuple[list[str | int], str]:
    """A key for natural sorting: run2 before run10."""
    pieces = re.split(r"([0-9]+)", path.name.casefold())
    return [int(piece) if odd % 2 else piece for odd, piece in enumerate(pieces)], path.name
