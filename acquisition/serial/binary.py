"""The `binary` format: a board's own fixed frame, as the config describes it.

With no checksum, the only proof of a frame is that the sync bytes come again where they should.
"""

import re
from collections.abc import Iterator

import numpy as np

from shaftwatch.acquisition.serial.decoder import Decoder, unpack
from shaftwatch.acquisition.source import Samples
from shaftwatch.config.hardware import BinaryFrame

FRAMES_TO_LOCK = 16
"""Frames in a row that confirm the alignment. Samples seldom mimic the sync bytes for so long."""


class BinaryDecoder(Decoder):
    def __init__(self, rows: list[int], frame: BinaryFrame) -> None:
        super().__init__(rows)
        sync = bytes.fromhex(frame.sync)
        self._frame = frame
        self._size = frame.size(frame.values or self._needed)
        self._payload = slice(len(sync) + frame.skip, self._size - frame.trailer)
        self._sync_size = len(sync)
        self.expects = f"frames of {self._size} bytes that begin with {sync.hex(' ').upper()}"
        marker, rest = re.escape(sync), self._size - len(sync)
        proven = rb"(?:%b.{%d}(?=%b))" % (marker, rest, marker)
        self._lock = re.compile(proven + b"{%d}" % FRAMES_TO_LOCK, re.DOTALL)
        self._run = re.compile(proven + b"+", re.DOTALL)
        self._locked = self._begun = False
        self._skipped = 0

    def _decode(self) -> Iterator[tuple[int, Samples]]:
        data, at = self._pending, 0
        while len(data) - at >= self._size + self._sync_size:
            if not self._locked:
                lock = self._lock.search(data, at)
                undecided = len(data) - FRAMES_TO_LOCK * self._size - self._sync_size
                start = lock.start() if lock else max(at, undecided)
                self._skipped += start - at
                at = start
                if not lock:
                    break
            run = self._run.match(data, at)
            self._locked = run is not None
            if run:
                at = run.end()
                yield self._count_lost(), self._values(run[0])
        self._pending = data[at:]

    def _count_lost(self) -> int:
        lost = -(-self._skipped // self._size) if self._begun else 0
        self._begun, self._skipped = True, 0
        return lost

    def _values(self, run: bytes) -> Samples:
        frames = np.frombuffer(run, np.uint8).reshape(-1, self._size)
        values = unpack(
            frames[:, self._payload].tobytes(), self._frame.type, self._frame.byte_order
        )
        return values.reshape(len(frames), -1)
