"""Universal File Format, through pyuff. Each data set 58 is one channel, as text or binary."""

import os
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pyuff

from shaftwatch.acquisition.recordings import names
from shaftwatch.acquisition.recordings.columns import Column
from shaftwatch.acquisition.recordings.names import Stated
from shaftwatch.acquisition.recordings.reader import BLOCK
from shaftwatch.acquisition.recordings.table import HEAD, TableReader
from shaftwatch.acquisition.source import Samples

FUNCTION = 58
TIME_FUNCTIONS = (0, 1)
"""Of the function types: "general or unknown", and "time response"."""
TIME_AXES = (0, 17)
DIRECTIONS = ("", "X", "Y", "Z", "RX", "RY", "RZ")


class UffReader(TableReader):
    """pyuff loads a file whole."""

    pads_short_columns = True

    def describe(self) -> tuple[list[Column], list[Stated]]:
        return [column for column, _ in self._load()], []

    def read(self, columns: Sequence[int]) -> Iterator[Samples]:
        loaded = self._load()
        vectors = [loaded[column][1] for column in columns]
        for start in range(0, length := max(map(len, vectors)), BLOCK):
            block = np.full((len(vectors), min(BLOCK, length - start)), np.nan)
            for row, vector in zip(block, vectors, strict=True):
                piece = vector[start : start + BLOCK]
                row[: len(piece)] = piece
            yield block

    def _load(self) -> list[tuple[Column, Samples]]:
        file = pyuff.UFF(str(self.path))
        places = np.flatnonzero(file.get_set_types() == FUNCTION).tolist()
        self.check_width(len(places))
        functions = [file.read_sets(place) for place in places]
        with self.path.open("rb") as stream:
            stream.seek(max(0, stream.seek(0, os.SEEK_END) - 256))
            if not stream.read().rstrip(b" \r\n\0\x1a").endswith(b"    -1"):
                if not functions:
                    raise self.error("is cut short within its first signal; export it again")
                self.warn("is cut short; leaving out its last data set")
        histories = list(filter(_is_history, functions))
        if not histories:
            held = "only spectra or other functions of frequency" if functions else "no data set 58"
            raise self.error(f"holds {held}; export the time histories as data set 58")
        if len(histories) < len(functions):
            self.warn(f"leaving out {len(functions) - len(histories)} spectra or other functions")
        titles = Counter(history["id1"] for history in histories)
        return [pair for h in histories for pair in self._columns(h, titles[h["id1"]] == 1)]

    def _columns(self, history: dict[str, Any], unique: bool) -> Iterator[tuple[Column, Samples]]:
        name = history["id1"].strip()
        if not unique or name.upper() in ("", "NONE"):
            direction = DIRECTIONS[abs(history["rsp_dir"]) % len(DIRECTIONS)]
            name = f"node{history['rsp_node']}{direction}" if history["rsp_node"] else ""
        values = history["data"][: history["num_pts"]]  # The last line may be filled with zeros.
        if len(values) < history["num_pts"]:
            self.warn(
                f"has {len(values)} values in a data set that should have {history['num_pts']}"
            )
        unit = history["abscissa_axis_units_lab"].strip()
        unit = unit if names.unit_of(unit) else "s"
        column = Column(name, values[:HEAD], length=len(values))
        if history["abscissa_spacing"]:
            step, seconds = history["abscissa_inc"], names.unit_of(unit) or 1
            column.start = history["abscissa_min"] * seconds
            if 0 < step < np.inf:
                column.stated = [names.from_step(step, seconds, f"a step of {step:g} {unit}")]
        else:
            times = history["x"][: len(values)]
            yield Column("its time", times[:HEAD], unit, True, len(times), counted=False), times
        yield column, values


def _is_history(function: dict[str, Any]) -> bool:
    timed = function["abscissa_spec_data_type"] in TIME_AXES
    real = not np.iscomplexobj(function["data"])
    hertz = function["abscissa_axis_units_lab"].strip().lower() == "hz"
    return function["func_type"] in TIME_FUNCTIONS and timed and real and not hertz
