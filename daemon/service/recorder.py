"""Takes the waveform around each trigger from the ring, and queues it for the disk."""

import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from shaftwatch.config.errors import RefusedError
from shaftwatch.config.schema import Config
from shaftwatch.daemon.events import Event
from shaftwatch.daemon.service.intake import Intake
from shaftwatch.daemon.storage import files
from shaftwatch.daemon.storage.captures import Captures
from shaftwatch.detectors.findings import Severity


@dataclass
class _Capture:
    name: str
    trigger: int
    start: int
    stop: int
    alarms: list[str]
    speed_rpm: float | None
    pieces: list[NDArray[np.float32]] = field(default_factory=list)
    length: int = 0
    incident: str | None = None


class Recorder:
    """Makes the captures. Any thread may call it, and only `capture_now` waits for the disk."""

    def __init__(
        self,
        config: Config,
        intake: Intake,
        captures: Captures,
        emit: Callable[[Event], None],
        speed_rpm: Callable[[], float | None],
    ) -> None:
        self.config = config
        self._intake, self._captures, self._emit = intake, captures, emit
        self._speed_rpm = speed_rpm
        self._open: list[_Capture] = []
        self._lock = threading.Lock()

    def trigger(
        self, alarms: Sequence[str], position: int, incident: str | None, fresh: bool
    ) -> str | None:
        """Join a capture that has just begun, or if `fresh` begin one. Gives its name, if any."""
        after = self._samples(self.config.storage.capture_after)
        with self._lock:
            if self._open and abs(position - self._open[-1].trigger) <= after:
                capture = self._open[-1]
            elif fresh and self._captures.admit(danger=any(map(_is_danger, alarms))):
                self._open.append(capture := self._begin(position))
            else:
                return None
            capture.stop = max(capture.stop, position + after)
            capture.alarms += [alarm for alarm in alarms if alarm not in capture.alarms]
            capture.incident = capture.incident or incident
            return capture.name

    def advance(self, *, finish: bool = False) -> None:
        """Add the ring's new samples to the open captures. `finish` ends them as they are."""
        with self._lock:
            for capture in list(self._open):
                fresh = not capture.pieces
                self._gather(capture)
                # Not by the ring's head: while the monitor lags, more alarms may yet join.
                done = finish or self._intake.reached >= capture.stop
                if done:
                    self._open.remove(capture)
                if done or fresh:  # The lead-in is saved at once, in case the power goes next.
                    self._queue(capture, done=done)

    def capture_now(self) -> Event:
        """Save the latest signal, and return the event that tells of it."""
        capture = self._begin(self._intake.ring.head)
        self._gather(capture)
        if not any(np.isfinite(piece).any() for piece in capture.pieces):
            raise RefusedError("there is no signal to save; `status` says why")
        try:
            return self._write(capture, done=True)
        except OSError as error:
            folder = self._captures.folder
            raise RefusedError(f"cannot write to {folder} ({files.cause(error)})") from error

    def _samples(self, seconds: float) -> int:
        return round(seconds * self.config.sample_rate)

    def _begin(self, position: int) -> _Capture:
        start = position - self._samples(self.config.storage.capture_before)
        return _Capture(self._captures.new_name(), position, start, position, [], self._speed_rpm())

    def _gather(self, capture: _Capture) -> None:
        ring = self._intake.ring
        stop = min(capture.stop, ring.head)
        if not capture.pieces:
            capture.start = min(max(capture.start, self._intake.oldest), stop)
        with np.errstate(over="ignore"):
            piece = ring.copy(capture.start + capture.length, stop).astype(np.float32)
        if piece.size or not capture.pieces:
            capture.pieces.append(piece)
            capture.length += piece.shape[1]

    def _queue(self, capture: _Capture, *, done: bool) -> None:
        so_far = replace(capture, pieces=list(capture.pieces), alarms=list(capture.alarms))
        danger = any(map(_is_danger, capture.alarms))
        self._captures.queue(capture.name, lambda: self._write(so_far, done=done), danger=danger)

    def _write(self, capture: _Capture, *, done: bool) -> Event:
        rate = self.config.sample_rate
        before = round(max(capture.trigger - capture.start, 0) / rate, 4)
        note = {"machine": self.config.machine, "trigger": before, "alarms": capture.alarms}
        note |= {"incident": capture.incident, "speed_rpm": capture.speed_rpm}
        self._captures.write(capture.name, capture.pieces, self.config, note)
        path, seconds = self._captures.folder / capture.name, round(capture.length / rate, 4)
        event = {
            "kind": "capture",
            "file": capture.name,
            "path": str(path),
            "seconds": seconds,
            "trigger": before,
            "alarms": capture.alarms,
            "incident": capture.incident,
            "message": f"Saved {seconds:.0f} s of the waveform as {path}.",
        }
        if done:
            self._emit(event)
        return event


def _is_danger(alarm_id: str) -> bool:
    return alarm_id.endswith(f"/{Severity.DANGER}")
