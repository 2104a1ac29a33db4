"""A second file that outlives a damaged journal: the last `seq`, and a copy of the state.

It is rewritten in place after each commit and never synced, so it costs an alarm no time and
needs no free space. The number has a fixed length and cannot tear. The copy has a checksum.
"""

import json
import os
import zlib
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

NAME = "journal.seq"


class Note(NamedTuple):
    last_seq: int
    state: dict[str, str]
    """Each value as JSON. Empty if there is no sound copy."""


def read_note(folder: Path) -> Note:
    try:
        number, checksum, copy, *_ = (folder / NAME).read_bytes().split(b"\n") + [b""] * 2
        sound = checksum == _checksum(number, copy)
        return Note(int(number[:18]), json.loads(copy) if sound else {})
    except (OSError, ValueError):
        return Note(0, {})


def write_note(folder: Path, note: Note) -> None:
    number, copy = b"%018d" % note.last_seq, json.dumps(note.state).encode()
    with suppress(OSError):
        descriptor = os.open(folder / NAME, os.O_WRONLY | os.O_CREAT, 0o644)
        with os.fdopen(descriptor, "wb") as file:
            file.write(b"\n".join([number, _checksum(number, copy), copy, b""]))


def _checksum(number: bytes, copy: bytes) -> bytes:
    return b"%08x" % zlib.crc32(number + copy)
