"""Answering control requests, away from the thread that publishes."""

import logging
import queue
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from shaftwatch.config.errors import RefusedError, ShaftwatchError
from shaftwatch.daemon.bus.requests import Request, parse_request
from shaftwatch.daemon.bus.wire import encode, portable

log = logging.getLogger(__name__)

WAITING = 64
"""The most requests that may wait in one queue."""

Frames = list[bytes]
Job = tuple[Frames, Request]


class RequestHandler:
    """Takes a ROUTER's messages, and passes the replies to `send`.

    `status` and `events` each have their own queue and thread, so neither waits behind a slow
    command or a slow disk. The commands that change something share a third, and run one at a time.
    """

    def __init__(
        self,
        machine: str,
        answer: Callable[[Request], dict[str, Any]],
        send: Callable[[Frames], None],
    ) -> None:
        self._machine, self._answer, self._send = machine, answer, send
        self._closed = False
        self._lanes: dict[str, queue.Queue[Job | None]] = {
            name: queue.Queue(WAITING) for name in ("status", "events", "commands")
        }

    def open(self) -> None:
        for name, lane in self._lanes.items():
            threading.Thread(target=self._run, args=[lane], name=name, daemon=True).start()

    def close(self) -> None:
        self._closed = True
        for lane in self._lanes.values():
            with suppress(queue.Full):
                lane.put_nowait(None)

    def take(self, frames: Frames) -> None:
        # A REQ socket ends its envelope with an empty frame; a DEALER need not.
        start = frames.index(b"") + 1 if b"" in frames[:-1] else 1
        envelope, body = frames[:start], frames[start:]
        try:
            if len(body) != 1:
                raise RefusedError("malformed request: send one frame, with a JSON object")
            request = parse_request(body[0])
            if request.machine not in (None, self._machine):
                raise RefusedError(f"this daemon watches {self._machine!r}")
            lane = self._lanes.get(request.command, self._lanes["commands"])
            lane.put_nowait((envelope, request))
        except RefusedError as error:
            self._reply(envelope, ok=False, error=str(error))
        except queue.Full:
            self._reply(envelope, ok=False, error="too many requests are waiting; try again")

    def _run(self, lane: queue.Queue[Job | None]) -> None:
        while (job := lane.get()) and not self._closed:
            envelope, request = job
            try:
                self._reply(envelope, **{"ok": True, **portable(self._answer(request))})
            except ShaftwatchError as error:
                self._reply(envelope, ok=False, error=str(error))
            except Exception:
                log.exception("`%s` failed", request.command)
                self._reply(envelope, ok=False, error="the daemon failed at this; see its log")

    def _reply(self, envelope: Frames, /, **fields: Any) -> None:
        self._send([*envelope, encode({**fields, "machine": self._machine})])
