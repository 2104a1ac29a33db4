"""The log, on standard error: with priorities for journald, and with times for anything else."""

import logging
import os
import queue
import sys
import threading
import time
from contextlib import suppress

BACKLOG = 1000
"""Lines held for a reader that has stalled. Later ones are dropped; the journal has the events."""
LAST_LINES = 0.4
"""Seconds that the exit waits for that reader."""
PRIORITIES = {logging.CRITICAL: 2, logging.ERROR: 3, logging.WARNING: 4, logging.INFO: 6}


def start_logging(level: int = logging.INFO) -> None:
    logging.basicConfig(level=logging.WARNING, handlers=[_Handler()], format="%(message)s")
    logging.getLogger("shaftwatch").setLevel(level)
    logging.captureWarnings(True)


def _is_journald() -> bool:
    """Whether standard error is journald's. `JOURNAL_STREAM` alone may only be inherited."""
    with suppress(OSError, ValueError):
        stream = os.fstat(sys.stderr.fileno())
        return os.environ.get("JOURNAL_STREAM") == f"{stream.st_dev}:{stream.st_ino}"
    return False


class _Handler(logging.Handler):
    """Writes on a thread of its own, so that a paused terminal or a full pipe delays no alarm."""

    def __init__(self) -> None:
        super().__init__()
        self._journald = _is_journald()
        self._lines: queue.Queue[str | None] = queue.Queue(BACKLOG)
        self._writer = threading.Thread(target=self._write, name="log", daemon=True)
        self._writer.start()

    def emit(self, record: logging.LogRecord) -> None:
        if self._journald:
            prefix = f"<{PRIORITIES.get(record.levelno, 7)}>"
        else:
            prefix = time.strftime("%Y-%m-%d %H:%M:%S ", time.localtime(record.created))
        self._put("".join(f"{prefix}{line}\n" for line in self.format(record).splitlines()))

    def close(self) -> None:
        self._put(None)
        self._writer.join(LAST_LINES)
        super().close()

    def _put(self, text: str | None) -> None:
        with suppress(queue.Full):
            self._lines.put_nowait(text)

    def _write(self) -> None:
        while (text := self._lines.get()) is not None:
            with suppress(OSError, ValueError):
                sys.stderr.write(text)
                sys.stderr.flush()
