"""A range of a file's bytes as a file object, which hides a damaged end from a library."""

import io
import os
from typing import Any, BinaryIO


class Window(io.RawIOBase):
    def __init__(self, file: BinaryIO, part: range) -> None:
        self._file, self._part, self._at = file, part, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._at = max(0, offset + (0, self._at, len(self._part))[whence])
        return self._at

    def readinto(self, buffer: Any) -> int:
        view = memoryview(buffer).cast("B")
        self._file.seek(self._part.start + self._at)
        data = self._file.read(max(0, min(len(view), len(self._part) - self._at)))
        view[: len(data)] = data
        self._at += len(data)
        return len(data)
