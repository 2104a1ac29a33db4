"""What the decoders of the three formats have in common."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np

from shaftwatch.acquisition.source import Block, Samples
from shaftwatch.config.hardware import WIDTHS


class Decoder(ABC):
    """Turns a board's bytes into samples, with the same result however the bytes are cut up.

    It takes any bytes without raising, and keeps only a bounded number of them.
    """

    expects: str
    """What it looks for, as a noun for messages."""

    def __init__(self, rows: list[int]) -> None:
        """`rows` holds each channel's place among the values of one sample."""
        self._rows = rows
        self._needed = max(rows) + 1
        self._pending = b""

    def feed(self, data: bytes) -> list[Block]:
        """The samples that `data` completes: one block for each stretch with no loss in it."""
        self._pending += data
        stretches: list[tuple[int, list[Samples]]] = []
        for lost, values in self._decode():
            if lost or not stretches:
                stretches.append((lost, []))
            stretches[-1][1].append(values.T[self._rows])
        return [Block(np.hstack(parts), lost) for lost, parts in stretches]

    @abstractmethod
    def _decode(self) -> Iterator[tuple[int, Samples]]:
        """Use up `_pending`. Yield a count of lost samples and the values after them, row by row.

        What comes before the first good sample is a banner or half a frame, and is no loss.
        """


def unpack(data: bytes, kind: str, byte_order: str = "little") -> Samples:
    """The numbers in `data`, which are of one of the types in `WIDTHS`."""
    if kind == "int24":  # Read each as the top three bytes of an int32, which brings the sign.
        triples = np.frombuffer(data, np.uint8).reshape(-1, WIDTHS[kind])
        padded = np.pad(triples[:, :: 1 if byte_order == "little" else -1], ((0, 0), (1, 0)))
        return unpack(padded.tobytes(), "int32") / 256
    dtype = np.dtype(kind).newbyteorder("<" if byte_order == "little" else ">")
    with np.errstate(invalid="ignore"):  # Garbage may be a signalling NaN.
        return np.frombuffer(data, dtype).astype(np.float64)
