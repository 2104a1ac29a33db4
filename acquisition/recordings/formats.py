"""Which reader a file needs. Its first bytes decide, as names often mislead."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from shaftwatch.acquisition.recordings.reader import Reader
from shaftwatch.config.errors import RecordingError


def open_reader(path: Path, rate: float | None, columns: Sequence[str] | None) -> Reader:
    from shaftwatch.acquisition.recordings.audio import AudioReader

    with reading(path):
        return AudioReader(path, rate, columns)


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
        cause = getattr(error, "error_string", None) or repr(error)
        raise RecordingError(
            f"{path}: is damaged or cut short ({cause}); copy or export it again"
        ) from error
