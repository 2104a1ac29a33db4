"""HDF5, and MATLAB's version 7.3, which is HDF5 inside, through h5py."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import Any

import h5py

from shaftwatch.acquisition.recordings.arrays import OBJECTS, ArrayReader, Variable
from shaftwatch.acquisition.recordings.reader import MAX_COLUMNS

DEEPEST = 16
"""The deepest nesting that is followed, since groups can link to each other in a cycle."""
MOST_VARIABLES = 16 * MAX_COLUMNS
NO_SIGNALS = (b"char", b"logical")


class Hdf5Reader(ArrayReader):
    @contextmanager
    def variables(self) -> Iterator[Sequence[Variable]]:
        # Through a file object, the library takes no lock and can follow no link to another file.
        with self.path.open("rb") as stream, h5py.File(stream, "r") as file:
            self._seen: set[Any] = set()
            variables = list(self._within(file, "", {}, 0))
            if "#subsystem#" in file:
                if not any(map(self._split, variables)):
                    raise self.error(OBJECTS)
                self.warn(OBJECTS)
            yield variables
            self._seen = set()

    def _within(
        self, item: Any, name: str, inherited: Mapping[str, Any], depth: int
    ) -> Iterator[Variable]:
        if item.id in self._seen or depth > DEEPEST:
            return
        self._seen.add(item.id)
        if len(self._seen) > MOST_VARIABLES:
            raise self.error(f"holds over {MOST_VARIABLES} variables; save the signals alone")
        attributes = dict(inherited)
        for key in item.attrs:
            with suppress(OSError, TypeError):  # Of a type that h5py cannot read.
                attributes[key] = item.attrs[key]
        if isinstance(item, h5py.Group):
            # A group's attributes hold for all that is in it.
            shared = {k: v for k, v in attributes.items() if not k.startswith("MATLAB_")}
            for key in item:
                if key[0] != "#" and isinstance(item.get(key, getlink=True), h5py.HardLink):
                    inner = f"{name}.{key}" if name else key
                    yield from self._within(item[key], inner, shared, depth + 1)
        elif not isinstance(item, h5py.Dataset) or item.shape is None:
            return
        elif item.external or item.is_virtual:
            self.warn(f"leaving out {name}, whose values are in another file")
        elif h5py.check_ref_dtype(item.dtype) and item.size <= MAX_COLUMNS:  # A cell array.
            for place, reference in enumerate(filter(None, item[...].flat), 1):
                yield from self._within(item.file[reference], f"{name}_{place}", {}, depth + 1)
        elif not _holds_no_numbers(attributes):
            # Zero is the default, and a sample like any other.
            fill = item.fillvalue if item.dtype.kind in "iuf" else 0
            yield Variable(name, item, ({"_FillValue": fill} if fill else {}) | attributes)


def _holds_no_numbers(attributes: Mapping[str, Any]) -> bool:
    """Whether a data set is MATLAB text, an empty array or an object, all stored as integers."""
    kind = attributes.get("MATLAB_class", b"")
    special = {"MATLAB_empty", "MATLAB_object_decode"} & attributes.keys()
    return bool(special) or (kind.encode() if isinstance(kind, str) else kind) in NO_SIGNALS
