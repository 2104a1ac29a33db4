"""NI's TDMS files, through npTDMS."""

import logging
import os
import struct
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import pairwise, zip_longest
from typing import Any, BinaryIO

import nptdms.log
import nptdms.reader
import numpy as np
from nptdms import TdmsFile

from shaftwatch.acquisition.recordings import names
from shaftwatch.acquisition.recordings.columns import Column, as_numbers
from shaftwatch.acquisition.recordings.names import Stated
from shaftwatch.acquisition.recordings.reader import in_blocks, stacked
from shaftwatch.acquisition.recordings.table import HEAD, TableReader
from shaftwatch.acquisition.recordings.window import Window
from shaftwatch.acquisition.source import Samples

YEAR = 365 * 86400
LEAD_IN = 28
BIG_ENDIAN = 1 << 6
TIMING = ("wf_increment", "wf_start_time", "wf_start_offset")

# Its warnings are of files cut short, which are reported here in plain words.
nptdms.log.log_manager.set_level(logging.ERROR)


class _History(nptdms.reader.TdmsReader):  # type: ignore[misc]
    """Records each change of a channel's timing properties, which shows gaps and changes of rate.

    It overrides a private method. npTDMS's public API gives only a property's last value, also
    while streaming, and cannot read a segment without those before it.
    """

    def __init__(self, stream: Any) -> None:
        super().__init__(stream)
        self.changes: dict[str, dict[int, dict[str, Any]]] = defaultdict(dict)
        """For each channel's path, the timing properties by the sample at which they take effect.
        """
        self._counts: dict[str, int] = {}
        self.read_metadata()

    def _update_object_properties(self, properties: Any, *more: Any) -> None:
        super()._update_object_properties(properties, *more)
        for path in properties or ():
            known, changes = self.object_metadata[path].properties, self.changes[path]
            timing = {key: _plain(known[key]) for key in TIMING if key in known}
            if timing and timing != next(reversed(changes.values()), None):
                changes[self._counts.get(path, 0)] = timing
        self._counts = {path: known.num_values for path, known in self.object_metadata.items()}


class TdmsReader(TableReader):
    pads_short_columns = True

    def describe(self) -> tuple[list[Column], list[Stated]]:
        with self._open() as stream:
            self._changes = _History(stream).changes
            stream.seek(0)
            with TdmsFile.open(stream) as file:
                if file.file_status.incomplete_final_segment:
                    self.warn("is cut short; reading the samples that it has")
                found = [c for group in file.groups() for c in group.channels() if len(c)]
                self.check_width(len(found))
                counts = Counter(channel.name for channel in found)
                self._paths = [(c.group_name, c.name, c.path) for c in found]
                columns = [self._column(file, c, counts[c.name] == 1) for c in found]
        # A start time of zero, which is in 1904, was never set.
        if any((column.start or 0) > YEAR for column in columns):
            for column in columns:
                column.start = column.start if (column.start or 0) > YEAR else None
        return columns, []

    def inspect(self) -> None:
        super().inspect()
        holes = [self._holes_in(self._paths[index][2]) for index in self.chosen]
        if any(own.keys() != holes[0].keys() for own in holes):
            raise self.error(
                "its channels have gaps in different places; choose some with --columns"
            )
        self._holes = holes[0]
        if self._holes and not self.marks_gaps:
            self.marks_gaps = True
            self.warn(f"holds {len(self._holes) + 1} bursts, with a gap where the start time jumps")
        else:
            self._holes = {}  # A time channel shows them.

    def blocks(self) -> Iterator[Samples]:
        start, holes = 0, sorted(self._holes, reverse=True)
        for block in super().blocks():
            while holes and (at := holes[-1] - start) < block.shape[1]:
                if at:
                    yield block[:, :at]
                yield from self.gap(self._holes[holes.pop()])
                block, start = block[:, at:], start + at
            yield block
            start += block.shape[1]

    def read(self, columns: Sequence[int]) -> Iterator[Samples]:
        with self._open() as stream, TdmsFile.open(stream) as file:
            paths = (self._paths[column] for column in columns)
            channels = (file[group][name] for group, name, _ in paths)
            # Slicing a channel would make npTDMS read a whole chunk for each block.
            rows = [in_blocks(chunk[:] for chunk in c.data_chunks()) for c in channels]
            for pieces in zip_longest(*rows, fillvalue=np.empty(0)):
                yield stacked([as_numbers(piece) for piece in pieces])

    @contextmanager
    def _open(self) -> Iterator[Any]:
        with self.path.open("rb") as file:
            end = _end_of_segments(file)
            if end is None:
                file.seek(0)
                yield file
            else:
                self.warn(f"is damaged or only padding from byte {end} on; reading up to there")
                yield Window(file, range(end))

    def _column(self, file: Any, channel: Any, unique: bool) -> Column:
        name = channel.name if unique else f"{channel.group_name}/{channel.name}"
        if channel.dtype.kind not in "iufM":
            return Column(name, None)
        own, timed = channel.properties, channel.dtype.kind == "M"
        if (
            "hz" in str(own.get("wf_xunit_string", "")).lower()
            or own.get("wf_xname") == "Frequency"
        ):
            raise self.error(f"{name} is a spectrum, over a frequency axis; save the time waveform")
        first = next(iter(self._changes.get(channel.path, {}).values()), {})
        stated = _by_increment(first, own)
        if not stated:
            settings = {**file.properties, **file[channel.group_name].properties, **own}
            numbers = {
                k: v for k, v in settings.items() if isinstance(v, int | float) and k not in TIMING
            }
            stated = list(filter(None, map(names.stated_rate, numbers, numbers.values())))
        unit = "s" if timed else str(own.get("unit_string", ""))
        head = as_numbers(channel[:HEAD])
        return Column(name, head, unit, timed, len(channel), stated, _start(first, own))

    def _holes_in(self, path: str) -> dict[int, int]:
        """The number of samples missing before each burst, by the index of its first sample."""
        holes, changes = {}, self._changes.get(path, {})
        for (since, before), (at, after) in pairwise(changes.items()):
            steps = before.get("wf_increment"), after.get("wf_increment")
            if at >= (self.length or 0):
                break
            if steps[0] and steps[1] and abs(steps[1] / steps[0] - 1) > 1e-6:
                raise self.error(
                    f"the rate changes at sample {at + 1}, as the step goes from {steps[0]:g} to "
                    f"{steps[1]:g}; split the file there"
                )
            missing = (
                ((_start(after, {}) or 0) - (_start(before, {}) or 0)) * self.rate - at + since
            )
            if _start(after, {}) != _start(before, {}) and abs(missing) > 2:
                holes[at] = max(round(missing), 1)
        return holes


def _by_increment(timing: Mapping[str, Any], properties: Mapping[str, Any]) -> list[Stated]:
    step, unit = timing.get("wf_increment"), _unit(properties)
    if not step or not 1e-30 < step < 1e30 or step * unit == 1:  # LabVIEW's step for no timing.
        return []
    stated = names.from_step(step, unit, f"wf_increment = {step:g}")
    # A step of 0.001 is exact, and one of 0.000977 was rounded.
    doubt = stated.doubt if not stated.rate.is_integer() else 0
    return [replace(stated, rate=float(f"{stated.rate:.12g}"), doubt=doubt, stands=True)]


def _unit(properties: Mapping[str, Any]) -> float:
    return names.unit_of(str(properties.get("wf_xunit_string", ""))) or 1


def _start(timing: Mapping[str, Any], properties: Mapping[str, Any]) -> float | None:
    if "wf_start_time" not in timing and "wf_start_offset" not in timing:
        return None
    return float(
        timing.get("wf_start_time", 0) + timing.get("wf_start_offset", 0) * _unit(properties)
    )


def _plain(value: Any) -> float:
    """A property as a number, with a time in seconds."""
    if hasattr(value, "second_fractions"):
        return float(value.seconds) + float(value.second_fractions) / 2**64
    return float(value) if isinstance(value, int | float) else 0.0


def _end_of_segments(file: BinaryIO) -> int | None:
    """The byte offset of the first invalid segment, or None if all are valid."""
    at, total = 0, os.fstat(file.fileno()).st_size
    while at + LEAD_IN <= total:
        file.seek(at)
        lead = file.read(LEAD_IN)
        if not lead.startswith(b"TDSm"):
            return at
        at += LEAD_IN + struct.unpack_from(">Q" if lead[4] & BIG_ENDIAN else "<Q", lead, 12)[0]
    return None
