"""Opening a file that may be compressed."""

import bz2
import gzip
import lzma
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

OPENERS: dict[bytes, Callable[[Path], Any]] = {
    b"\x1f\x8b": gzip.open,
    **{b"BZh%d1AY" % level: bz2.open for level in range(1, 10)},
    b"\xfd7zXZ\0": lzma.open,
}
ZIP = b"PK\x03\x04"
MARKS = (*OPENERS, ZIP)


@contextmanager
def unpacked(path: Path) -> Iterator[IO[bytes]]:
    """The content as a stream. Of a ZIP archive, that of its first file."""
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
    """Its files, without those that macOS adds."""
    return [n for n in archive.namelist() if not n.endswith("/") and not n.startswith("__MACOSX")]
