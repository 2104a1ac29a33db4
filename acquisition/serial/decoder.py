"""What the decoders of the three formats have in common."""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np

from shaftwatch.acquisition.ramps import is_straight, only_rises
from shaftwatch.acquisition.source import Block, Samples
from shaftwatch.config.hardware import WIDTHS

JUDGED_SAMPLES = 512
"""A column that only rises for this many samples is a clock or a counter."""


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
        self._unjudged: Samples | None = np.empty((len(rows), 0))
        self.rising: dict[int, str] = {}
        """A sentence for each channel, by its index, whose column holds a clock or a counter."""

    def feed(self, data: bytes) -> list[Block]:
        """The samples that `data` completes: one block for each stretch with no loss in it."""
        self._pending += data
        stretches: list[tuple[int, list[Samples]]] = []
        for lost, values in self._decode():
            if lost or not stretches:
                stretches.append((lost, []))
            stretches[-1][1].append(values.T[self._rows])
        blocks = [Block(np.hstack(parts), lost) for lost, parts in stretches]
        for block in blocks:
            self._judge(block.samples)
        return blocks

    def explain(self, undecoded: bytes) -> str:
        """Why these bytes gave no sample, to follow the port's name."""
        if lines := readable_lines(undecoded):
            return (
                f"sends no {self.expects}, but lines of text like {lines[-1][:60]!r}; "
                "if they hold the samples, set source.format to text"
            )
        return (
            f"sends no {self.expects}, only bytes like {str(undecoded[-40:])[1:]}; "
            "check source.baud, source.format and the channels"
        )

    def _judge(self, samples: Samples) -> None:
        """Look for ramps at the start of the stream, and for as long as there is one."""
        if self._unjudged is None:
            return
        self._unjudged = seen = np.hstack([self._unjudged, samples])
        if seen.shape[1] < JUDGED_SAMPLES:
            return
        finite = (row[np.isfinite(row)] for row in seen)
        self.rising = {
            channel: f"The board's column {self._rows[channel] + 1} only rises, so it is a clock "
            "or a counter and no vibration; list the signals' columns in source.columns."
            for channel, row in enumerate(finite)
            if only_rises(row) and is_straight(row)
        }
        self._unjudged = seen[:, :0] if self.rising else None

    @abstractmethod
    def _decode(self) -> Iterator[tuple[int, Samples]]:
        """Use up `_pending`. Yield a count of lost samples and the values after them, row by row.

        What comes before the first good sample is a banner or half a frame, and is no loss.
        """


def readable_lines(data: bytes) -> list[str]:
    """The lines in `data` if it is text, which shows that the baud rate is right."""
    text = data.decode(errors="replace")
    if len(re.findall(r"[^ -~\t\r\n°µ²]", text)) > len(text) / 20:
        return []
    lines = [line for line in re.split(r"[\r\n]+", text) if line.strip()]
    return lines[1:-1] or lines[:1]  # Those at the ends may be halves.


def unpack(data: bytes, kind: str, byte_order: str = "little") -> Samples:
    """The numbers in `data`, which are of one of the types in `WIDTHS`."""
    if kind == "int24":  # Read each as the top three bytes of an int32, which brings the sign.
        triples = np.frombuffer(data, np.uint8).reshape(-1, WIDTHS[kind])
        padded = np.pad(triples[:, :: 1 if byte_order == "little" else -1], ((0, 0), (1, 0)))
        return unpack(padded.tobytes(), "int32") / 256
    dtype = np.dtype(kind).newbyteorder("<" if byte_order == "little" else ">")
    with np.errstate(invalid="ignore"):  # Garbage may be a signalling NaN.
        return np.frombuffer(data, dtype).astype(np.float64)
