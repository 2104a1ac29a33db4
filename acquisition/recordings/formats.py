"""Which reader a file needs. Its first bytes decide, as names often mislead."""

import pkgutil
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from shaftwatch.acquisition.recordings import content
from shaftwatch.acquisition.recordings.content import OtherFormatError
from shaftwatch.acquisition.recordings.reader import Options, Reader, printable
from shaftwatch.config.errors import RecordingError

KNOWN = "WAV, FLAC, TDMS, LVM, UFF, MAT, HDF5, NPY or delimited text"
READERS = {
    rb"(RIFF|RIFX|RF64)....WAVE|riff|fLaC|ID3[\x03\x04]": "audio:AudioReader",
    rb"TDSm": "tdms:TdmsReader",
    rb"MATLAB 7\.3|(.{512}|.{1024}|.{2048})?\x89HDF\r\n": "hdf5:Hdf5Reader",
    rb"MATLAB 5": "arrays:MatReader",
    rb"\x93NUMPY": "arrays:NpyReader",
    rb"\s* {4}-1 *[\r\n]+ +(15|18|55|58|82|151|164|18\d\d|24\d\d)(b| *[\r\n])": "uff:UffReader",
}
"""Readers by signature. They are named, so that only the needed format's library is imported."""
EXPORT = "export the signals as WAV, UFF or CSV"
NOT_TABLES = {
    r"(?i)\s*<(!doctype html|html|\?xml)": ("an HTML or XML file", EXPORT),
    r'\s*(\[\s*[\[{]|\[\s*\n|\{\s*\n|\{[^\n]*"\s*:\s*\[[^\]]{500})': ("a JSON document", EXPORT),
    r"\|CF,\d": ("an imc FAMOS file", EXPORT),
    r"version https://git-lfs": ("a Git LFS pointer", "fetch the file with `git lfs pull`"),
}
"""Text with numbers in it, which the text reader might take for samples."""
BINARY = re.compile(r"\0[^\0]+\0+[^\0]+\0|[\x01-\x08].*\0|\0.*[\x01-\x08]", re.DOTALL)
"""Scattered NULs and control characters, which mark a binary file. Text may have one NUL run."""


def open_reader(path: Path, options: Options) -> Reader:
    with reading(path):
        kind: type[Reader] = pkgutil.resolve_name(f"{__package__}.{_reader_for(path)}")
        return kind(path, options)


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn whatever a damaged file makes a format's library raise into a `RecordingError`."""
    try:
        with np.errstate(all="ignore"):  # Damaged numbers overflow.
            yield
    except RecordingError:
        raise
    except Exception as error:
        if isinstance(error, OSError) and error.strerror:
            raise RecordingError(f"cannot read {path}: {error.strerror}") from error
        cause = printable(getattr(error, "error_string", None) or str(error) or repr(error))
        raise RecordingError(
            f"{path}: is damaged or cut short ({cause[:200]}); copy or export it again"
        ) from error


def _reader_for(path: Path) -> str:
    if path.exists() and not path.is_file():
        raise OtherFormatError(f"{path}: is a pipe or a device; save the data to a file first")
    with content.unpacked(path) as file:
        head = file.read(content.HEAD_BYTES)
    if not head.strip(b"\0"):
        raise RecordingError(f"{path}: is empty" + (", or begins with zeros" if head else ""))
    for mark, reader in READERS.items():
        if re.match(mark, head, re.DOTALL):
            if content.opener_for(path):
                raise RecordingError(
                    f"{path}: is compressed, which only text may be; unpack it first"
                )
            return reader
    encoding, media_type = content.identify(head)
    text = head.decode(encoding, errors="replace")
    for pattern, (kind, advice) in NOT_TABLES.items():
        if re.match(pattern, text):
            raise OtherFormatError(f"{path}: is {kind}; {advice}")
    if not media_type.startswith(("text/", "application/octet-stream")):
        raise OtherFormatError(f"{path}: is of the type {media_type}; {EXPORT}")
    if text.startswith("LabVIEW Measurement"):
        return "lvm:LvmReader"
    if not BINARY.search(text[:256]):
        return "text:TextReader"
    if path.suffix.lower() == ".mat":  # Version 4 has no signature.
        return "arrays:MatReader"
    raise OtherFormatError(f"{path}: is not {KNOWN}; {EXPORT}")
