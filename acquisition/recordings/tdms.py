"""NI's TDMS files, through npTDMS."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
from nptdms import TdmsFile

from shaftwatch.acquisition.recordings.clock import TIME_WORDS
from shaftwatch.acquisition.recordings.reader import BLOCK, Reader
from shaftwatch.acquisition.source import Samples

READ = 64 * BLOCK
"""Values read at a time. npTDMS reads whole chunks of the file, so few large reads cost least."""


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
        self.length = self._longest = max(map(len, chosen))
        if min(map(len, chosen)) < self._longest:
            self.warn("its channels differ in length; the shorter ones end in a gap")
        step = chosen[0].properties.get("wf_increment")
        # LabVIEW writes a step of 1 for data that has no timing.
        if step and step != 1:
            self.rate = float(f"{1 / step:.12g}")

    def blocks(self) -> Iterator[Samples]:
        with self.path.open("rb") as stream, TdmsFile.open(stream) as file:
            channels = [file[group][name] for group, name in self._paths]
            size = READ // len(channels)
            for start in range(0, self._longest, size):
                samples = np.full((len(channels), min(size, self._longest - start)), np.nan)
                for row, channel in zip(samples, channels, strict=True):
                    values = channel[start : start + size]
                    row[: len(values)] = values
                for offset in range(0, samples.shape[1], BLOCK):
                    yield samples[:, offset : offset + BLOCK]


def _instead(channel: Any) -> str | None:
    """What a channel holds, if it is no signal."""
    if channel.dtype.kind == "M" or channel.name.lower() in TIME_WORDS:
        return "the time"
    return None if channel.dtype.kind in "iuf" else "no numbers"
