"""Which reader a file needs. Its first bytes decide, as names often mislead."""

import pkgutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from shaftwatch.acquisition.recordings.clock import UnclearTimeError
from shaftwatch.acquisition.recordings.reader import Reader
from shaftwatch.config.encoding import unicode_encoding
from shaftwatch.config.errors import RecordingError

READERS = {
    (b"RIFF", b"RIFX", b"RF64", b"riff", b"fLaC", b"ID3\x03", b"ID3\x04"): "audio:AudioReader",
    (b"TDSm",): "tdms:TdmsReader",
    (b"MATLAB 5",): "arrays:MatReader",
    (b"\x93NUMPY",): "arrays:NpyReader",
}
"""By name, so that only the library of the format in hand is imported."""
REFUSALS = {
    (b"MATLAB 7.3",): "is a MAT file of version 7.3; in MATLAB, save it again with '-v7'",
    (b"\x89HDF",): "is an HDF5 file; export the signals as WAV, NPY or CSV",
    (
        b"PK\x03\x04",
        b"\xd0\xcf\x11\xe0",
    ): "is a workbook or an archive; save it as CSV or unpack it",
    (b"\x1f\x8b", b"7z\xbc\xaf", b"Rar!"): "is compressed; unpack it first",
    (b"TDSh",): "is only the index of a TDMS file; give the .tdms file itself",
    (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"): "is a pickle; save it with numpy.save",
}
HEAD = 256


def open_reader(path: Path, rate: float | None, columns: Sequence[str] | None) -> Reader:
    with reading(path):
        kind: type[Reader] = pkgutil.resolve_name(f"{__package__}.{_reader_for(path)}")
        return kind(path, rate, columns)


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn whatever a damaged file makes a format's library raise into a `RecordingError`."""
    try:
        yield
    except RecordingError:
        raise
    except UnclearTimeError as error:
        raise RecordingError(f"{path}: {error}") from None
    except Exception as error:
        if isinstance(error, OSError) and error.strerror:
            raise RecordingError(f"cannot read {path}: {error.strerror}") from error
        cause = getattr(error, "error_string", None) or repr(error)
        raise RecordingError(
            f"{path}: is damaged or cut short ({cause}); copy or export it again"
        ) from error


def _reader_for(path: Path) -> str:
    if path.exists() and not path.is_file():
        raise RecordingError(f"{path}: is a pipe or a device; save the data to a file first")
    with path.open("rb") as file:
        head = file.read(HEAD)
    if not head:
        raise RecordingError(f"{path}: is empty")
    for marks, reader in READERS.items():
        if head.startswith(marks):
            return reader
    for marks, reason in REFUSALS.items():
        if head.startswith(marks):
            raise RecordingError(f"{path}: {reason}")
    text = head.decode(unicode_encoding(head), errors="replace")
    if text.startswith("LabVIEW Measurement"):
        return "lvm:LvmReader"
    if "\0" not in text.rstrip("\0"):
        return "text:TextReader"
    if path.suffix.lower() == ".mat":  # Version 4 has no mark.
        return "arrays:MatReader"
    raise RecordingError(f"{path}: is not WAV, FLAC, TDMS, LVM, MAT, NPY or delimited text")
