"""Which reader a file needs. Its first bytes decide, as names often mislead."""

import pkgutil
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from shaftwatch.acquisition.recordings import packed
from shaftwatch.acquisition.recordings.reader import Options, Reader, printable
from shaftwatch.config.encoding import unicode_encoding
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
"""By name, so that only the library of the format in hand is imported."""
EXPORT = "export the signals as WAV, UFF or CSV"
UNPACK = "unpack it first"
REFUSALS = {
    rb"TDSh": ("only the index of a TDMS file", "give the .tdms file itself"),
    rb"\x80[\x02-\x05]": ("a pickle", "save it with numpy.save"),
    rb"\xd0\xcf\x11\xe0": ("an Excel workbook or another Office file", "save it as CSV"),
    rb"7z\xbc\xaf": ("a 7-Zip archive", UNPACK),
    rb"Rar!": ("a RAR archive", UNPACK),
    rb".{257}ustar[\0 ]": ("a tar archive", UNPACK),
    rb"\x28\xb5\x2f\xfd": ("compressed with Zstandard", UNPACK),
    rb"\x04\x22\x4d\x18": ("compressed with LZ4", UNPACK),
    rb"PAR1[\0-\x1f]": ("a Parquet file", EXPORT),
    rb"ARROW1|FEA1": ("an Arrow or Feather file", EXPORT),
    rb"SQLite format": ("an SQLite database", EXPORT),
    rb"(MDF {5}|UnFinMF )\d": ("an ASAM MDF file", EXPORT),
    rb"CDF[\x01\x02\x05]": ("a NetCDF file", EXPORT),
    rb"MULTI_STREAM_FILE": ("a Dewesoft file", EXPORT),
    rb"\|CF,\d": ("an imc FAMOS file", EXPORT),
    rb"..:WFM#|:WFM[OP]": ("a Tektronix waveform", EXPORT),
    rb".{0,16}WAVEDESC": ("a LeCroy trace", EXPORT),
    rb"(AG|RG)[01]\d..\0": ("an oscilloscope's binary waveform", EXPORT),
    rb"FORM....AIF": ("AIFF audio", EXPORT),
    rb"caff\0": ("CAF audio", EXPORT),
    rb"\.snd\0": ("AU audio", EXPORT),
    rb"OggS": ("Ogg audio, which is lossy", "record as WAV or FLAC"),
    rb"\xff[\xfb\xf3\xf2]": ("MP3 audio, which is lossy", "record as WAV or FLAC"),
    rb"....ftyp": ("an MP4 or M4A file", "record as WAV or FLAC"),
    rb"RIFF....AVI |\x1a\x45\xdf\xa3": ("a video", EXPORT),
    rb"\x89PNG": ("a PNG picture", EXPORT),
    rb"\xff\xd8\xff": ("a JPEG picture", EXPORT),
    rb"GIF8[79]a|II\*\0|MM\0\*|BM....\0{4}|RIFF....WEBP": ("a picture", EXPORT),
    rb"%PDF-": ("a PDF document", EXPORT),
}
TEXT_REFUSALS = {
    r"(?i)\s*<(!doctype html|html)": ("an HTML page", EXPORT),
    r"\s*<\?xml": ("an XML file", EXPORT),
    r"version https://git-lfs": ("a Git LFS pointer", "fetch the file with `git lfs pull`"),
    r'\s*(\[\s*[\[{]|\[\s*\n|\{\s*\n|\{[^\n]*"\s*:\s*\[[^\]]{500})': ("a JSON document", EXPORT),
}
HEAD = 4096
BINARY = re.compile(r"\0[^\0]+\0+[^\0]+\0|[\x01-\x08].*\0|\0.*[\x01-\x08]", re.DOTALL)
"""Text may have a stray NUL or a run of them, but no scatter of control characters."""


class OtherFormatError(RecordingError):
    """The file is no recording of a format that is read."""


def open_reader(path: Path, options: Options) -> Reader:
    with reading(path):
        kind: type[Reader] = pkgutil.resolve_name(f"{__package__}.{_reader_for(path)}")
        with np.errstate(all="ignore"):
            return kind(path, options)


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn whatever a damaged file makes a format's library raise into a `RecordingError`."""
    try:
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
    with path.open("rb") as file:
        head = file.read(HEAD)
    if compressed := head.startswith(packed.MARKS):
        head = _unpacked_head(path, head)
    if not head.strip(b"\0"):
        raise RecordingError(f"{path}: is empty" + (", or begins with zeros" if head else ""))
    for mark, reader in READERS.items():
        if re.match(mark, head, re.DOTALL):
            if compressed:
                raise RecordingError(f"{path}: is compressed, which only text may be; {UNPACK}")
            return reader
    text = head.decode(unicode_encoding(head[:256]), errors="replace")
    found = [why for mark, why in REFUSALS.items() if re.match(mark, head, re.DOTALL)]
    found += [why for mark, why in TEXT_REFUSALS.items() if re.match(mark, text)]
    if found:
        raise OtherFormatError(f"{path}: is {found[0][0]}; {found[0][1]}")
    if text.startswith("LabVIEW Measurement"):
        return "lvm:LvmReader"
    if not BINARY.search(text[:256]):
        return "text:TextReader"
    if path.suffix.lower() == ".mat":  # Version 4 has no mark.
        return "arrays:MatReader"
    raise OtherFormatError(f"{path}: is not {KNOWN}")


def _unpacked_head(path: Path, head: bytes) -> bytes:
    if head.startswith(packed.ZIP):
        if not zipfile.is_zipfile(path):
            raise RecordingError(
                f"{path}: is a workbook or a ZIP archive, cut short; save it as CSV"
            )
        with zipfile.ZipFile(path) as archive:
            names = packed.members(archive)
        if "[Content_Types].xml" in names or "mimetype" in names:
            raise OtherFormatError(f"{path}: is an Excel workbook or the like; save it as CSV")
        if names and all(name.endswith(".npy") for name in names):
            raise OtherFormatError(f"{path}: is an NPZ archive; save one array with numpy.save")
        if len(names) != 1:
            raise OtherFormatError(f"{path}: is a ZIP archive of {len(names)} files; {UNPACK}")
    with packed.unpacked(path) as stream:
        return stream.read(HEAD)
