"""The WAV files that shaftwatch writes: float32, with a chunk of JSON that describes them.

libsndfile reads their samples, but soundfile reaches no chunk of our own. The layout is that of
EBU Tech 3306: a JUNK chunk keeps the room for the 64-bit sizes that a file needs beyond 4 GB.
"""

import os
import re
import struct
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

from pydantic import BaseModel, Field

from shaftwatch.config.machine import Role

FORMAT = 1
"""The version of `Description`. Keys may be added within one version."""
DESCRIPTION_CHUNK = b"shwt"
MAX_DESCRIPTION = 1 << 20
MAX_CHUNKS = 64
LARGEST_SIZE = 0xFFFFFFFF
IEEE_FLOAT = 3
SAMPLE_BYTES = 4
BYTE_ORDERS = {b"RIFF": "<", b"RF64": "<", b"RIFX": ">"}
ID3V1 = b"TAG", 128
SHORTEST_PADDING = 64
"""The fewest trailing bytes of 0x00 or 0xFF that count as padding, and not as samples."""


class StoredChannel(BaseModel):
    name: str = Field(min_length=1, max_length=64)
    role: Role
    pulses_per_turn: int = Field(ge=1)
    in_g: bool
    clip: float | None = Field(None, gt=0)


class Description(BaseModel):
    format: int
    rate: float = Field(gt=0, allow_inf_nan=False)
    """The exact rate in Hz. The WAV header holds only whole hertz."""
    channels: list[StoredChannel]
    note: dict[str, Any] | None = None

    @property
    def header_rate(self) -> int:
        return max(1, round(self.rate))


def chunk(name: bytes, body: bytes) -> bytes:
    return name + struct.pack("<I", len(body)) + body + bytes(len(body) % 2)


def header(channels: int, rate: int, description: bytes, length: int) -> bytes:
    """The bytes before the samples. Their number does not depend on `length`."""
    frame = channels * SAMPLE_BYTES
    data = length * frame
    layout = struct.pack("<HHIIHHH", IEEE_FLOAT, channels, rate, rate * frame, frame, 32, 0)
    middle = (
        chunk(b"fmt ", layout)
        + chunk(b"fact", struct.pack("<I", min(length, LARGEST_SIZE)))
        + chunk(DESCRIPTION_CHUNK, description)
    )
    sizes = struct.Struct("<QQQI")
    room = chunk(b"JUNK", bytes(sizes.size))
    total = len(b"WAVE" + room + middle) + 8 + data
    if total < LARGEST_SIZE:
        start = struct.pack("<4sI4s", b"RIFF", total, b"WAVE") + room
        return start + middle + struct.pack("<4sI", b"data", data)
    start = struct.pack("<4sI4s", b"RF64", LARGEST_SIZE, b"WAVE")
    start += chunk(b"ds64", sizes.pack(total, data, length, 0))
    return start + middle + struct.pack("<4sI", b"data", LARGEST_SIZE)


class Layout(NamedTuple):
    description: bytes | None = None
    cut_short: bool = False
    beyond: range | None = None
    """Where the samples lie in the file, if they go on beyond the size that the header gives."""


def survey(path: Path) -> Layout:
    """Walk a WAV file's chunks to find our description, and whether the data's size is wrong."""
    description, long_size = None, 0
    with path.open("rb") as file:
        if (order := BYTE_ORDERS.get(file.read(12)[:4])) is None:
            return Layout()
        total = os.fstat(file.fileno()).st_size
        for _ in range(MAX_CHUNKS):
            if len(start := file.read(8)) < 8:
                break
            name, size = struct.unpack(f"{order}4sI", start)
            at = file.tell()
            if name == b"data":
                if size == LARGEST_SIZE:  # The true size is elsewhere, or was never known.
                    size = long_size
                if at + size >= total or _only_tags_follow(file, at + size, total, order):
                    return Layout(description, at + size > total)
                end = _before_padding(file, at + size, total)
                return Layout(description, beyond=range(at, end) if end > at + size else None)
            if name == DESCRIPTION_CHUNK:
                description = file.read(min(size, MAX_DESCRIPTION))
            elif name == b"ds64":
                long_size = int.from_bytes(file.read(16)[8:], "little")
            file.seek(at + size + size % 2)
    return Layout(description)


def _only_tags_follow(file: BinaryIO, at: int, total: int, order: str) -> bool:
    """Whether a chunk or a tag begins here or after a byte of padding, and not more samples."""
    file.seek(at)
    following = file.read(9)
    for start in (following[:8], following[1:]):
        if len(start) == 8 and re.match(rb"[\w ]{4}", start):
            name, size = struct.unpack(f"{order}4sI", start)
            if name in (b"LIST", b"id3 ") or (0 < size <= total - at - 8):
                return True
    return total - at == 1 or following.startswith(b"ID3") or (following[:3], total - at) == ID3V1


def _before_padding(file: BinaryIO, start: int, end: int) -> int:
    """The offset at which the file's trailing padding of 0x00 or 0xFF begins, or else `end`."""
    file.seek(end - 1)
    if (filler := file.read(1)) not in (b"\0", b"\xff"):
        return end
    filled = end
    while filled > start:
        file.seek(at := max(start, filled - 2**20))
        if kept := len(file.read(filled - at).rstrip(filler)):
            return at + kept if end - at - kept >= SHORTEST_PADDING else end
        filled = at
    return start
