"""A file's content: decompressed, and with its encoding and media type as chardet finds them."""

import bz2
import gzip
import lzma
import re
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

HEAD_BYTES = 4096
"""The start of a file, by which its format and its encoding are chosen."""
OPENERS: dict[bytes, Callable[[Path], Any]] = {
    b"\x1f\x8b": gzip.open,
    **{b"BZh%d1AY" % level: bz2.open for level in range(1, 10)},
    b"\xfd7zXZ\0": lzma.open,
}
ZIP = b"PK\x03\x04"
COMPRESSED = (*OPENERS, ZIP)
ENCODINGS = (
    *("ascii", "utf-8", "utf-8-sig", "cp1252"),
    *("utf-16", "utf-16-le", "utf-16-be", "utf-32"),
)
CRASH_PADDING = re.compile(rb"(\0{4}){2,}|\xff{16,}|[\0\xff\x1a]+\Z")
SERIAL_CONTROLS = re.compile(rb"[\x02\x03\x1b]|(?<=[^\0]{2})\0(?=[^\0]{2})")
"""STX, ETX, a terminal's escapes, and the NUL that ends a C string."""


@contextmanager
def unpacked(path: Path) -> Iterator[IO[bytes]]:
    """The decompressed content as a stream. For a ZIP archive, that of its first file."""
    with path.open("rb") as file:
        head = file.read(8)
        if head.startswith(ZIP):
            with zipfile.ZipFile(file) as archive, archive.open(members(archive)[0]) as member:
                yield member
        elif opener := next((how for mark, how in OPENERS.items() if head.startswith(mark)), None):
            with opener(path) as stream:
                yield stream
        else:
            file.seek(0)
            yield file


def members(archive: zipfile.ZipFile) -> list[str]:
    """The names of an archive's files, without those that macOS adds."""
    return [n for n in archive.namelist() if not n.endswith("/") and not n.startswith("__MACOSX")]


def identify(head: bytes) -> tuple[str, str]:
    """The encoding and the media type, such as `text/plain`, of a file that begins with `head`."""
    import chardet  # It takes 25 MB, which WAV and the other binary formats do not need.

    # Loggers leave these in text files, which chardet would then take for binary.
    sample = SERIAL_CONTROLS.sub(b" ", CRASH_PADDING.sub(b"", head))
    whole = sample[: len(sample) // 4 * 4]  # A character of UTF-32 has four bytes.
    found = chardet.detect(whole, include_encodings=ENCODINGS, compat_names=False)
    # A file that begins as ASCII may have a typographic minus further on.
    encoding = "utf-8" if found["encoding"] in ("ascii", None) else found["encoding"]
    return str(encoding), str(found["mime_type"])
