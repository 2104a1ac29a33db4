"""Several files as one: end to end, or side by side where each holds a channel."""

import math
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import zip_longest
from pathlib import Path

import numpy as np

from shaftwatch.acquisition.recordings import folder
from shaftwatch.acquisition.recordings.content import OtherFormatError
from shaftwatch.acquisition.recordings.formats import open_reader, reading
from shaftwatch.acquisition.recordings.reader import (
    RATE_TOLERANCE,
    Options,
    Reader,
    in_blocks,
    stacked,
)
from shaftwatch.acquisition.source import Samples
from shaftwatch.config.errors import RecordingError

OTHER_RATE = 10
"""The ratio of rates beyond which a file is not part of the signal, as a temperature log."""
DRIFT = 0.02
"""The relative tolerance between files for rates that were measured from uneven times."""
MOST_CHANNEL_FILES = 16


def join(files: Sequence[Path], found: Collection[Path], options: Options) -> Reader:
    """One reader for all the files. `found` are those that came from a folder, not named singly."""
    channels = folder.by_channel(files)
    paired = {file for own in channels.values() for file in own}
    if channels and all(file in paired or file in found for file in files):
        for file in (file for file in files if file not in paired):
            options.tell(file, "passing over this file, as the others are one for each channel")
        return SideBySide(channels, options)
    if len(found) == len(files) and (channels := _by_signal(files, options)):
        return SideBySide(channels, options)
    return EndToEnd(files, found, options)


class EndToEnd(Reader):
    """Joins files in time. Later files are opened when they are needed."""

    def __init__(self, files: Sequence[Path], found: Collection[Path], options: Options) -> None:
        self.files, self._found = list(files), found
        self._readers: dict[Path, Reader | None] = {}
        self._passed: set[str] = set()
        super().__init__(files[0], options)

    def inspect(self) -> None:
        self._model = model = self._find_model()
        self._readers[model.path] = model
        while (first := self.reader(self.files[0])) is None:
            del self.files[0]
        first.speak()
        self.path, self.names, self.rate = first.path, first.names, first.rate
        self.channels, self.note, self.start = first.channels, first.note, first.start
        self.marks_gaps, self.doubt, self.units = first.marks_gaps, first.doubt, first.units
        self.length = 0
        for reader in filter(None, map(self.reader, self.files)):
            if reader.length is None:
                self.length = None
                break
            self.length += reader.length
        self.marks_gaps |= any(map(self._is_lost, self._readers))
        if self.length == 0:
            raise first.error("holds no samples")
        self.speak()

    def blocks(self) -> Iterator[Samples]:
        before: Reader | None = None
        lost = False
        for path in self.files:
            if (reader := self.reader(path)) is None:
                lost |= self._is_lost(path)
                continue
            if lost:
                yield from self.gap(1)
            elif before and before.end is not None and reader.start is not None:
                self._check_follows(reader.start - before.end)
            if before and path in self._found and _series(reader) != _series(before):
                self.warn(
                    f"joining {path.name} after {before.path.name}; if files with different names "
                    "are from different sensors, read them apart"
                )
            order = list(range(len(self.names)))
            if reader.names != self.names and sorted(reader.names) == sorted(set(self.names)):
                order = [reader.names.index(name) for name in self.names]
            elif reader.names != self.names:
                self.warn("later files name their signals otherwise; joining them by position")
            for block in _blocks_of(reader):
                yield np.ascontiguousarray(block[order], dtype=np.float64)
            before, lost = reader, False

    def _is_lost(self, path: Path) -> bool:
        """Whether a file of the main series was passed over, which leaves a gap."""
        ours = folder.series_of(path) == folder.series_of(self._model.path)
        return ours and self._readers[path] is None

    def _check_follows(self, pause: float) -> None:
        if pause * self.rate > 2:
            self.warn("by their times, the files are bursts apart; joining them with no gap")

    def _find_model(self) -> Reader:
        """The reference file: the first given, or a typical one of a folder's largest series."""
        if self.files[0] not in self._found:
            return open_reader(self.files[0], self.options)
        errors: list[RecordingError] = []
        for series in folder.by_size([file for file in self.files if file in self._found]):
            readers = []
            for path in dict.fromkeys([series[0], series[len(series) // 2], series[-1]]):
                try:
                    readers.append(open_reader(path, self.options))
                except RecordingError as error:
                    errors.append(error)
            if readers:
                usual = Counter(len(r.names) for r in readers).most_common(1)[0][0]
                return next(reader for reader in readers if len(reader.names) == usual)
            # If the largest series is unreadable, report that rather than read a smaller one.
            if not all(isinstance(error, OtherFormatError) for error in errors):
                break
        raise min(errors, key=lambda error: isinstance(error, OtherFormatError))

    def reader(self, path: Path) -> Reader | None:
        """A file's reader, or None if the file is passed over."""
        if path not in self._readers:
            try:
                reader = open_reader(path, self.options)
                self._check_shape(reader)
            except RecordingError as error:
                if path not in self._found:
                    raise
                self._pass_over(path, str(error).removeprefix(f"{path}: ").partition("; ")[0])
                self._readers[path] = None
            else:
                self._check_fit(reader)
                self._readers[path] = reader
        if known := self._readers[path]:
            known.speak()
        return known

    def _pass_over(self, path: Path, reason: str) -> None:
        series = folder.series_of(path)
        if series == folder.series_of(self._model.path):
            self.options.tell(path, f"passing over {path.name}, which leaves a gap: {reason}")
        elif series not in self._passed:
            self._passed.add(series)
            self.options.tell(path, f"passing over {path.name} and any like it: {reason}")

    def _check_shape(self, reader: Reader) -> None:
        model = self._model
        if len(reader.names) != len(model.names):
            raise reader.error(
                f"has {len(reader.names)} signals, but {model.path.name} has {len(model.names)}; "
                "choose the same in each with --columns, or read the files apart"
            )
        if not 1 / OTHER_RATE < reader.rate / model.rate < OTHER_RATE:
            raise _other_rate(reader, model)
        stranger = folder.series_of(reader.path) != folder.series_of(model.path)
        if stranger and reader.path in self._found and not _alike(reader, model):
            raise reader.error(f"has other columns or times than {model.path.name}")

    def _check_fit(self, reader: Reader) -> None:
        _check_rate(reader, self._model)
        if _in_g(reader) != _in_g(self._model):
            raise reader.error(
                f"cannot follow {self._model.path.name}, as only one of them is scaled to g; "
                "read the files apart"
            )


class SideBySide(Reader):
    def __init__(self, channels: Mapping[str, Sequence[Path]], options: Options) -> None:
        whole = replace(options, columns=None)
        self._labels = list(channels)
        self._parts = [EndToEnd(files, (), whole) for files in channels.values()]
        super().__init__(self._parts[0].path, options)

    def inspect(self) -> None:
        first = self._parts[0]
        self.rate, self.marks_gaps = first.rate, first.marks_gaps
        for part in self._parts[1:]:
            _check_rate(part, first)
            if len(part.files) != len(first.files):
                raise part.error(
                    f"there is a file for each channel, but this channel has {len(part.files)} and "
                    f"that of {first.path.name} has {len(first.files)}; name the files to read"
                )
            if abs((part.start or 0) - (first.start or 0)) * self.rate >= 1:
                raise part.error(
                    f"seems to be another channel than {first.path.name}, but starts at another "
                    "time; read the files apart"
                )
        names = [name for part in self._parts for name in part.names]
        if len(set(names)) < len(names):
            names = [
                label if len(part.names) == 1 else f"{label}_{name}"
                for label, part in zip(self._labels, self._parts, strict=True)
                for name in part.names
            ]
        self._chosen = self.choose(names)
        units = [unit for part in self._parts for unit in part.units or [""] * len(part.names)]
        self.units = tuple(units[index] for index in self._chosen)
        if all(part.channels for part in self._parts):
            stored = [channel for part in self._parts for channel in part.channels or ()]
            self.channels = tuple(
                stored[i].model_copy(update={"name": names[i]}) for i in self._chosen
            )
        lengths = [part.length for part in self._parts]
        self.length = None if None in lengths else max(filter(None, lengths))
        self.warn(f"there is a file for each channel; reading {', '.join(names)} side by side")
        self.speak()

    def blocks(self) -> Iterator[Samples]:
        # File by file, so that one short file does not shift all the later ones of its channel.
        for files in zip(*(part.files for part in self._parts), strict=True):
            readers = [p.reader(f) for p, f in zip(self._parts, files, strict=True)]
            yield from self._abreast([reader for reader in readers if reader])

    def _abreast(self, readers: Sequence[Reader]) -> Iterator[Samples]:
        for found in zip_longest(*(in_blocks(_blocks_of(reader)) for reader in readers)):
            pieces = [
                np.empty((len(reader.names), 0)) if piece is None else piece
                for reader, piece in zip(readers, found, strict=True)
            ]
            if len({piece.shape[1] for piece in pieces}) > 1:
                self.warn("its channels differ in length; the shorter ones end in a gap")
            yield stacked(pieces)[self._chosen]


def _by_signal(files: Sequence[Path], options: Options) -> dict[str, list[Path]]:
    """Each channel's files, if equal starts or different signal names show parallel channels."""
    groups = folder.in_parallel(files) or [[file] for file in files]
    channels: dict[Reader, list[Path]] = {}
    for group in groups if 1 < len(groups) <= MOST_CHANNEL_FILES else ():
        with suppress(RecordingError):
            channels[open_reader(group[0], replace(options, columns=None))] = group
    kinds = {(r.length, r.start, round(r.rate), len(r.names)) for r in channels}
    if len(channels) < 2 or len(kinds) > 1:
        return {}
    ((_, start, _, width),) = kinds
    named = {folder.series_of(Path(reader.names[0])) for reader in channels}
    numbered = folder.by_channel([Path(f"{reader.names[0]}.x") for reader in channels])
    # Times that begin at zero or before count from a trigger, and so begin alike in every part.
    if (start or 0) > 0 or (width == 1 and len(channels) in (len(named), len(numbered))):
        return {reader.path.stem: group for reader, group in channels.items()}
    if width == 1 and len(set(map(_series, channels))) == len(channels):
        listed = ", ".join(reader.path.name for reader in channels)
        raise RecordingError(
            f"{files[0].parent}: {listed} may be one file for each channel, or parts of one run; "
            "put ch1, ch2 and so on in the place of their names, or give them in order to join them"
        )
    return {}


def _blocks_of(reader: Reader) -> Iterator[Samples]:
    """A reader's blocks. `reading` covers each read, and not what the caller does between them."""
    blocks = reader.blocks()
    while True:
        with reading(reader.path):
            block = next(blocks, None)
        if block is None:
            return
        yield block


def _series(reader: Reader) -> str:
    return folder.series_of(reader.path)


def _alike(reader: Reader, model: Reader) -> bool:
    """Whether files of one format agree in columns and times, before --columns and --rate."""
    ratio = reader.timed_rate / model.timed_rate if reader.timed_rate and model.timed_rate else 1
    same = reader.shape == model.shape and 1 / OTHER_RATE < ratio < OTHER_RATE
    return type(reader) is not type(model) or same


def _check_rate(reader: Reader, model: Reader) -> None:
    doubt = reader.doubt + model.doubt
    slack = RATE_TOLERANCE + (max(doubt, DRIFT) if doubt > RATE_TOLERANCE / 10 else 0)
    if not math.isclose(reader.rate, model.rate, rel_tol=slack):
        raise _other_rate(reader, model)


def _other_rate(reader: Reader, model: Reader) -> RecordingError:
    return reader.error(
        f"is at {reader.rate:g} Hz, but {model.path.name} is at {model.rate:g} Hz; "
        "read the files apart"
    )


def _in_g(reader: Reader) -> int:
    return sum(channel.scale is not None for channel in reader.channels or ())
