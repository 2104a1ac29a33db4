"""Files of named arrays: NumPy's and MATLAB's. The longer side of a matrix is time."""

import warnings
from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from shaftwatch.acquisition.recordings import names
from shaftwatch.acquisition.recordings.columns import Column, as_numbers
from shaftwatch.acquisition.recordings.names import Stated
from shaftwatch.acquisition.recordings.reader import BLOCK
from shaftwatch.acquisition.recordings.table import HEAD, TableReader
from shaftwatch.acquisition.source import Samples

FEW = 32
"""The fewest values in a signal. A shorter vector may hold a setting for each channel."""
FILL_KEYS = ("_FillValue", "missing_value")
"""The attributes by which NetCDF's conventions name the value that stands for none."""


@dataclass(frozen=True)
class Variable:
    name: str
    array: Any
    """Anything with a shape and a dtype that gives a NumPy array when it is sliced."""
    attributes: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Vector:
    """A variable, a field of it, or a row or a column of it."""

    name: str
    variable: Variable
    axis: int
    """The axis of time."""
    index: tuple[int, ...]
    member: str | None = None

    def __len__(self) -> int:
        return int(self.variable.array.shape[self.axis])

    def values(self, start: int, stop: int) -> Samples:
        where = (*self.index[: self.axis], slice(start, stop), *self.index[self.axis + 1 :])
        piece = self.variable.array[where]
        piece = piece[self.member] if self.member else piece
        values = as_numbers(piece)
        for key in FILL_KEYS:
            fill = np.asarray(self.variable.attributes.get(key, ""))
            if fill.dtype.kind in "iuf":
                values[np.isin(piece, fill.astype(piece.dtype))] = np.nan
        return values

    @property
    def timed(self) -> bool:
        dtype = self.variable.array.dtype
        return (dtype[self.member] if self.member else dtype).kind in "Mm"


class ArrayReader(TableReader):
    @abstractmethod
    def variables(self) -> AbstractContextManager[Sequence[Variable]]:
        """All the file's variables. The file stays open within the context."""

    def describe(self) -> tuple[list[Column], list[Stated]]:
        with self.variables() as variables:
            vectors = [vector for variable in variables for vector in self._split(variable)]
            self.check_width(len(vectors))
            columns, shared = [_column(vector) for vector in vectors], []
            for variable in variables:
                # A rate in a struct is that of the signals beside it, if there are any.
                stated, struct = (
                    _stated(variable.name, variable.array),
                    variable.name.rpartition(".")[0],
                )
                own = [c for c in columns if struct and c.name.startswith(f"{struct}.")]
                own = [column for column in own if (column.length or 0) >= FEW]
                for column in own:
                    column.stated = [*column.stated, *stated]
                shared += [] if own else stated
            return columns, shared

    def read(self, columns: Sequence[int]) -> Iterator[Samples]:
        with self.variables() as variables:
            vectors = self._vectors(variables, columns)
            for start in range(0, len(vectors[0]), BLOCK):
                yield np.array([vector.values(start, start + BLOCK) for vector in vectors])

    def _vectors(self, variables: Sequence[Variable], columns: Sequence[int]) -> list[Vector]:
        vectors = [vector for variable in variables for vector in self._split(variable)]
        return [vectors[column] for column in columns]

    def _split(self, variable: Variable) -> list[Vector]:
        name, shape, dtype = variable.name, variable.array.shape, variable.array.dtype
        sides = [axis for axis, size in enumerate(shape) if size != 1]
        if not sides or 0 in shape or dtype.kind in "OSUb":
            return []
        time, origin = max(sides, key=lambda axis: shape[axis]), (0,) * len(shape)
        if dtype.names and len(sides) == 1 and dtype.names != ("real", "imag"):
            members = (m for m in dtype.names if dtype[m].kind in "iufMm")
            return [
                Vector(f"{name}.{m}" if name else m, variable, time, origin, m) for m in members
            ]
        if dtype.kind not in "iufMm" or len(sides) > 2:
            self.warn(f"leaving out {name}, which holds {dtype} in the shape {shape}")
            return []
        if len(sides) == 1:
            return [Vector(name, variable, time, origin)]
        across = sum(sides) - time
        self.check_width(shape[across])
        return [
            Vector(
                name and f"{name}_{place + 1}",
                variable,
                time,
                tuple(place * (axis == across) for axis in range(len(shape))),
            )
            for place in range(shape[across])
        ]


class NpyReader(ArrayReader):
    @contextmanager
    def variables(self) -> Iterator[Sequence[Variable]]:
        try:
            array = np.load(self.path, mmap_mode="r", allow_pickle=False)
        except ValueError as error:
            if "object" not in str(error).lower():
                raise
            raise self.error("holds pickled objects, which are never read; save numbers") from None
        if not self._split(variable := Variable("", array)):
            raise self.error(
                f"holds {array.dtype} in the shape {array.shape}; "
                "save real numbers, with a column for each signal"
            )
        yield [variable]

    def read(self, columns: Sequence[int]) -> Iterator[Samples]:
        # A new map for each block, or the pages already read would pile up in memory.
        for start in range(0, self.length or 0, BLOCK):
            with self.variables() as variables:
                vectors = self._vectors(variables, columns)
            if start < len(vectors[0]):
                yield np.array([vector.values(start, start + BLOCK) for vector in vectors])


class MatReader(ArrayReader):
    """Reads MAT files up to version 7. They are compressed by variable, so are loaded whole."""

    @contextmanager
    def variables(self) -> Iterator[Sequence[Variable]]:
        from scipy.io import loadmat

        with self.path.open("rb") as file, warnings.catch_warnings(action="ignore"):
            content = loadmat(file, simplify_cells=True)
        if "__function_workspace__" in content:
            self.warn(OBJECTS)
        wanted = {name: value for name, value in content.items() if not name.startswith("__")}
        variables = list(_flatten("", wanted))
        if "__function_workspace__" in content and not any(map(self._split, variables)):
            raise self.error(OBJECTS)
        yield variables


OBJECTS = (
    "holds a table or another MATLAB object, which only MATLAB can read; "
    "save its columns as plain vectors"
)


def _flatten(name: str, value: Any) -> Iterator[Variable]:
    """The arrays within structs and cell arrays."""
    if type(value).__name__ in ("MatlabOpaque", "MatlabFunction"):
        return
    if hasattr(value, "_fieldnames"):  # A struct that `simplify_cells` did not reach.
        value = {key: getattr(value, key) for key in value._fieldnames}
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from _flatten(f"{name}.{key}" if name else key, inner)
    elif isinstance(value, list) or (isinstance(value, np.ndarray) and value.dtype == object):
        for place, inner in enumerate(value, 1):
            yield from _flatten(f"{name}_{place}", inner)
    elif isinstance(value, np.ndarray | np.number | int | float | str):
        yield Variable(name, np.asarray(value))


def _column(vector: Vector) -> Column:
    attributes = vector.variable.attributes
    unit = next(
        (value for key, value in attributes.items() if key.lower() in ("unit", "units")), ""
    )
    unit = unit.decode(errors="replace") if isinstance(unit, bytes) else unit
    unit = unit if isinstance(unit, str) else ""
    factor = np.ravel(attributes.get("scale_factor", 1))
    if unit and factor.dtype.kind == "f" and factor.size == 1 and factor[0] != 1:
        unit = f"{factor[0]:g} {unit}"  # The values are left as they are stored.
    return Column(
        vector.name,
        vector.values(0, HEAD),
        "s" if vector.timed else unit,
        vector.timed,
        len(vector),
        [stated for key, value in attributes.items() for stated in _stated(key, np.asarray(value))],
    )


def _stated(name: str, array: Any) -> list[Stated]:
    """The rate, if this is a scalar that gives it, or a short vector with one for each channel."""
    if not (0 < array.size < FEW and names.states_rate(name)) or array.dtype.kind not in "iufSU":
        return []
    found = []
    for value in np.unique(array[()]).tolist():
        text = value.decode(errors="replace") if isinstance(value, bytes) else str(value)
        number, _, unit = text.partition(" ")
        try:
            found.append(names.stated_rate(name, float(number), unit))
        except ValueError:
            continue
    # A variable called `fs` is meant as it stands, however low. One called `rate` may be a shaft's.
    plain = names.words_of(names.leaf(name)) != ["rate"]
    return [replace(s, sure=s.sure or (plain and not s.doubt)) for s in found if s]
