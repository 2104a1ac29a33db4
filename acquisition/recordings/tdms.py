"""NI's TDMS files, through npTDMS."""

from collections import Counter
from collections.abc import Iterator
from itertools import zip_longest
from typing import Any

import numpy as np
from nptdms import TdmsFile
from numpy.typing import NDArray

from shaftwatch.acquisition.recordings.clock import TIME_WORDS
from shaftwatch.acquisition.recordings.reader import BLOCK, Reader
from shaftwatch.acquisition.source import Samples


class TdmsReader(Reader):
    def inspect(self) -> None:
        with self.path.open("rb") as stream, TdmsFile.open(stream) as file:
            found = [c for group in file.groups() for c in group.channels() if len(c)]
            counts = Counter(channel.name for channel in found)
            names = [c.name if counts[c.name] == 1 else f"{c.group_name}/{c.name}" for c in found]
            others = {index: what for index, c in enumerate(found) if (what := _instead(c))}
            chosen = [found[index] for index in self.choose(names, others)]
        if len({channel.properties.get("wf_increment") for channel in chosen}) > 1:
            raise self.error(
                "its channels have different rates; "
                f"choose from {', '.join(self.names)} with --columns"
            )
        self._paths = [(channel.group_name, channel.name) for channel in chosen]
        self.length = max(map(len, chosen))
        if min(map(len, chosen)) < self.length:
            self.warn("its channels differ in length; the shorter ones end in a gap")
        step = chosen[0].properties.get("wf_increment")
        # LabVIEW writes a step of 1 for data that has no timing.
        if step and step != 1:
            self.rate = float(f"{1 / step:.12g}")

    def blocks(self) -> Iterator[Samples]:
        with self.path.open("rb") as stream, TdmsFile.open(stream) as file:
            rows = [_in_blocks(file[group][name]) for group, name in self._paths]
            for pieces in zip_longest(*rows, fillvalue=np.empty(0)):
                samples = np.full((len(pieces), max(map(len, pieces))), np.nan)
                for row, piece in zip(samples, pieces, strict=True):
                    row[: len(piece)] = piece
                yield samples


def _in_blocks(channel: Any) -> Iterator[NDArray[Any]]:
    """Chunk by chunk, as npTDMS reads a whole chunk of the file for any slice of it."""
    rest = np.empty(0, channel.dtype)
    for chunk in channel.data_chunks():
        rest = np.concatenate([rest, chunk[:]]) if len(rest) else chunk[:]
        while len(rest) >= BLOCK:
            yield rest[:BLOCK]
            rest = rest[BLOCK:]
    if len(rest):
        yield rest


def _instead(channel: Any) -> str | None:
    """What a channel holds, if it is no signal."""
    if channel.dtype.kind == "M" or channel.name.lower() in TIME_WORDS:
        return "the time"
    return None if channel.dtype.kind in "iuf" else "no numbers"
