"""A file's content: decompressed, and with its encoding and media type as chardet finds them."""

import bz2
import gzip
import lzma
import re
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

from shaftwatch.config.errors import RecordingError

HEAD_BYTES = 4096
"""The start of a file, by which its format and its encoding are chosen."""
ENCODINGS = (
    *("ascii", "utf-8", "utf-8-sig", "cp1252"),
    *("utf-16", "utf-16-le", "utf-16-be", "utf-32"),
)
CRASH_PADDING = re.compile(rb"(\0{4}){2,}|\xff{16,}|[\0\xff\x1a]+\Z")
SERIAL_CONTROLS = re.compile(rb"[\x02\x03\x1b]|(?<=[^\0]{2})\0(?=[^\0]{2})")
"""STX, ETX, a terminal's escapes, and the NUL that ends a C string."""


class OtherFormatError(RecordingError):
    """The file is no recording of a format that is read."""


def _open_zip(path: Path) -> IO[bytes]:
    """The only file in a ZIP archive, not counting those that macOS adds."""
    if not zipfile.is_zipfile(path):
        raise RecordingError(f"{path}: is a workbook or a ZIP archive, cut short; save it as CSV")
    with zipfile.ZipFile(path) as archive:
        names = [name for name in archive.namelist() if not re.search("^__MACOSX|/$", name)]
        if "[Content_Types].xml" in names or "mimetype" in names:
            raise OtherFormatError(f"{path}: is an Excel workbook or the like; save it as CSV")
        if names and all(name.endswith(".npy") for name in names):
            raise OtherFormatError(f"{path}: is an NPZ archive; save one array with numpy.save")
        if len(names) != 1:
            raise OtherFormatError(
                f"{path}: is a ZIP archive of {len(names)} files; unpack it first"
            )
        return archive.open(names[0])


OPENERS: dict[bytes, Callable[[Path], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]1AY": bz2.open,
    rb"\xfd7zXZ\0": lzma.open,
    rb"PK\x03\x04": _open_zip,
}
"""By signature. xopen reads no ZIP, and drops the last rows of a gzip file that is cut short."""


def opener_for(path: Path) -> Callable[[Path], IO[bytes]] | None:
    """The function that opens a compressed file's content, or None if it is not compressed."""
    with path.open("rb") as file:
        head = file.read(8)
    return next((opener for mark, opener in OPENERS.items() if re.match(mark, head)), None)


def unpacked(path: Path) -> IO[bytes]:
    """Open a file's content, decompressed if need be."""
    return opener(path) if (opener := opener_for(path)) else path.open("rb")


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
