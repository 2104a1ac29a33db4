"""The `framed` format, shaftwatch's own: every loss is counted and every bad byte is caught.

docs/reference/sources.md gives the layout, and deploy/encoder holds an encoder for the board.
"""

import struct
import zlib
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from shaftwatch.acquisition.serial.decoder import Decoder, unpack
from shaftwatch.acquisition.source import Samples
from shaftwatch.config.hardware import MOST_COLUMNS, WIDTHS

SYNC = b"\xa5\x5a"
HEADER = struct.Struct("<2sBBBI")
"""Sync bytes, the values' type, values in a sample, samples, and the first sample's number."""
CRC = struct.Struct("<I")
TYPES = {1: "int16", 2: "int24", 3: "int32", 4: "float32"}
LARGEST_PAYLOAD = 4096
"""The most bytes of values in a frame. It bounds how long a false header delays later frames."""
COUNTER_WRAP = 2**32
LARGEST_LOSS = 2**20
"""A counter that leaps further than this, or goes back, belongs to a board that has restarted."""


def encode(counter: int, values: NDArray[np.int16]) -> bytes:
    """One frame of int16, from values shaped (samples, channels)."""
    count, channels = values.shape
    frame = HEADER.pack(SYNC, 1, channels, count, counter % COUNTER_WRAP)
    frame += values.astype("<i2").tobytes()
    return frame + CRC.pack(zlib.crc32(frame))


class FramedDecoder(Decoder):
    def __init__(self, rows: list[int]) -> None:
        super().__init__(rows)
        self.expects = f"frames of {self._needed} or more channels with a right CRC"
        self._next: int | None = None

    def _decode(self) -> Iterator[tuple[int, Samples]]:
        data, at = self._pending, 0
        while (start := data.find(SYNC, at)) >= 0 and start + HEADER.size <= len(data):
            _, code, channels, count, counter = HEADER.unpack_from(data, start)
            size = WIDTHS[TYPES[code]] * channels * count if code in TYPES else 0
            end, at = start + HEADER.size + size, start + 1
            if not (0 < size <= LARGEST_PAYLOAD and self._needed <= channels <= MOST_COLUMNS):
                continue
            if end + CRC.size > len(data):
                break
            if zlib.crc32(data[start:end]) == CRC.unpack_from(data, end)[0]:
                at = end + CRC.size
                values = unpack(data[end - size : end], TYPES[code])
                yield self._count_lost(counter, count), np.reshape(values, (count, channels))
        # With no sync bytes in sight, the last byte may be the first of them.
        self._pending = data[start if start >= 0 else max(at, len(data) - 1) :]

    def _count_lost(self, counter: int, count: int) -> int:
        lost = 0 if self._next is None else (counter - self._next) % COUNTER_WRAP
        self._next = counter + count
        return lost if lost <= LARGEST_LOSS else 1
