"""The WAV files that shaftwatch writes: float32, with a chunk of JSON that describes them.

libsndfile reads their samples, but soundfile reaches no chunk of our own. The layout is that of
EBU Tech 3306: a JUNK chunk keeps the room for the 64-bit sizes that a file needs beyond 4 GB.
"""

import os
import struct
from pathlib import Path
from typing import Any, NamedTuple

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


class StoredChannel(BaseModel):
    name: str = Field(min_length=1, max_length=64)
    role: Role
    pulses_per_turn: int = Field(ge=1)
    in_g: bool
    clip: float | None = Field(None, gt=0)


class Description(BaseModel):
    format: int
    rate: float = Field(gt=0, allow_inf_nan=False)
    """Exact, where the WAV header has only whole hertz."""
    channels: list[StoredChannel]
    note: dict[str, Any] | None = None

    @property
    def header_rate(self) -> int:
        return max(1, round(self.rate))


def chunk(name: bytes, body: bytes) -> bytes:
    return name + struct.pack("<I", len(body)) + body + bytes(len(body) % 2)


def header(channels: int, rate: int, description: bytes, length: int) -> bytes:
    """All that comes before the samples. Its size does not depend on `length`."""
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


class Survey(NamedTuple):
    description: bytes | None
    cut_short: bool


def survey(path: Path) -> Survey:
    """Walk the chunks of a WAV file as far as its samples."""
    description = None
    with path.open("rb") as file:
        if file.read(12)[:4] not in (b"RIFF", b"RF64"):
            return Survey(None, False)
        for _ in range(MAX_CHUNKS):
            if len(start := file.read(8)) < 8:
                break
            name, size = struct.unpack("<4sI", start)
            end = file.tell() + size
            if name == b"data":
                missing = size != LARGEST_SIZE and end > os.fstat(file.fileno()).st_size
                return Survey(description, missing)
            if name == DESCRIPTION_CHUNK:
                description = file.read(min(size, MAX_DESCRIPTION))
            file.seek(end + size % 2)
    return Survey(description, False)
