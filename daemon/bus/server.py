"""The daemon's side of the bus. One thread owns the sockets, and waits for nothing else."""

import logging
import math
import socket
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import TYPE_CHECKING, Any, Self

import zmq

from shaftwatch.config.schema import Config
from shaftwatch.daemon.bus.handler import Frames, RequestHandler
from shaftwatch.daemon.bus.outbox import COMMIT_TIMEOUT, Outbox
from shaftwatch.daemon.bus.requests import Events, Request, Status
from shaftwatch.daemon.bus.sockets import Endpoints, Sockets, bound
from shaftwatch.daemon.bus.wire import encode, portable
from shaftwatch.daemon.events import Event, topic
from shaftwatch.daemon.storage.journal import Journal

if TYPE_CHECKING:
    from shaftwatch.daemon.bus.mqtt import MqttOutput

log = logging.getLogger(__name__)

HEARTBEAT = 1.0
STUCK = 5.0
"""Seconds without a heartbeat after which the bus is not alive."""
EXIT = 1.0
"""Seconds that the exit may take, shared between the journal, the broker and the sockets."""


class Bus:
    """Journals and publishes events, and serves the control socket, while it is entered.

    `heartbeat`, `on_trouble` and the listeners are called on the publishing thread and must return
    at once; they may publish. `handle` may take its time. It gets `status` on one thread and the
    other requests on another. The journal remains the caller's to close.
    """

    endpoints: Endpoints
    """Where the sockets are really bound."""

    def __init__(
        self,
        config: Config,
        journal: Journal,
        handle: Callable[[Request], dict[str, Any]],
        heartbeat: Callable[[], Event],
        on_trouble: Callable[[str, str | None], None],
    ) -> None:
        self._config, self._journal = config, journal
        self._handle, self._heartbeat, self._on_trouble = handle, heartbeat, on_trouble
        self._outbox = Outbox(journal, self._wake)
        self._handler = RequestHandler(config.machine, self._answer, self._queue_reply)
        self._mqtt: MqttOutput | None = None
        self._listeners: list[Callable[[Event], None]] = []
        self._replies: deque[Frames] = deque()
        self._troubles: dict[str, str | None] = {}
        self._waker: socket.socket | None = None
        self._thread: threading.Thread | None = None
        self._stopping = False
        self._began = self._last_beat = time.monotonic()

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            if self._config.mqtt:
                from shaftwatch.daemon.bus.mqtt import MqttOutput

                machine, place = self._config.machine, self._journal.state("mqtt")
                self._mqtt = MqttOutput(self._config.mqtt, machine, self._outbox, place)
                self.listen(self._mqtt.notice)
            sockets = stack.enter_context(bound(self._config.publish))
            self._waker, woken = map(stack.enter_context, socket.socketpair())
            self._waker.setblocking(False)
            self.endpoints = sockets.endpoints
            self._began = self._last_beat = time.monotonic()
            self._thread = threading.Thread(
                target=self._run, args=[stack.pop_all(), sockets, woken], name="bus", daemon=True
            )
        self._outbox.thread.start()
        self._handler.open()
        self._thread.start()
        if self._mqtt:
            self._mqtt.start()
        return self

    def __exit__(self, *_: object) -> None:
        assert self._thread
        deadline = time.monotonic() + EXIT
        self._handler.close()
        if self._mqtt:
            self._outbox.settle(EXIT * 0.3)
            self._mqtt.stop(EXIT * 0.2)
        self._outbox.stop(deadline - EXIT * 0.3 - time.monotonic())
        self._stopping = True
        self._wake()
        self._thread.join(max(deadline - time.monotonic(), EXIT * 0.3))

    def publish(self, events: Sequence[Event], state: Mapping[str, Any] | None = None) -> None:
        """Queue stamped events, and state to commit with them. It never blocks."""
        self._outbox.put(events, state)

    def settle(self) -> None:
        """Wait for the commit of what is queued, but not for a disk that has failed or hung."""
        self._outbox.settle(COMMIT_TIMEOUT)

    @property
    def boot_seq(self) -> int:
        """The last `seq` before this run."""
        return self._outbox.boot_seq

    def page(self, since: int) -> dict[str, Any]:
        """The reply to `events`, for a follower in this process. It may wait for the disk."""
        return self._outbox.page(since)

    def listen(self, callback: Callable[[Event], None]) -> None:
        """Have `callback` see each event as it is published, heartbeats too."""
        self._listeners.append(callback)

    def alive(self) -> bool:
        """Whether heartbeats are going out. A disk or a broker that is out does not count."""
        threads = (self._thread, self._outbox.thread)
        running = all(thread and thread.is_alive() for thread in threads)
        return running and time.monotonic() < self._last_beat + STUCK

    def _wake(self) -> None:
        if self._waker:
            with suppress(OSError):  # A wake-up is already pending, or the bus has closed.
                self._waker.send(b"!")

    def _queue_reply(self, frames: Frames) -> None:
        self._replies.append(frames)
        self._wake()

    def _answer(self, request: Request) -> dict[str, Any]:
        if isinstance(request, Events):
            return self._outbox.page(request.since)
        if isinstance(request, Status):
            # Taken first: following on from this `seq` may repeat a change, but never miss one.
            progress = self._outbox.progress()
            return {**self._handle(request), **progress, "events": self.endpoints.events}
        return self._handle(request)

    def _run(self, resources: ExitStack, sockets: Sockets, woken: socket.socket) -> None:
        poller = zmq.Poller()
        poller.register(sockets.control, zmq.POLLIN)
        poller.register(woken.fileno(), zmq.POLLIN)
        if authenticator := sockets.authenticator:
            poller.register(authenticator.socket, zmq.POLLIN)
        next_beat = time.monotonic()
        with resources:
            while not self._stopping:
                ready = dict(poller.poll(math.ceil(max(0, next_beat - time.monotonic()) * 1000)))
                if woken.fileno() in ready:
                    woken.recv(4096)
                if authenticator and authenticator.socket in ready:
                    authenticator.answer()
                if sockets.control in ready:
                    self._handler.take(sockets.control.recv_multipart())
                progress = self._outbox.progress()
                self._flush(sockets, self._outbox.due())
                if (now := time.monotonic()) >= next_beat:
                    next_beat += HEARTBEAT * (1 + (now - next_beat) // HEARTBEAT)
                    self._beat(sockets, progress)
                self._report("journal", self._outbox.trouble())
                self._report("mqtt", self._mqtt.trouble() if self._mqtt else None)
            self._flush(sockets, self._outbox.due(everything=True))

    def _flush(self, sockets: Sockets, events: list[Event]) -> None:
        for event in events:
            with _logged("publishing an event"):
                name = topic(event).encode(errors="replace")
                sockets.events.send_multipart([name, encode(event)])
            for listener in self._listeners:
                with _logged("a listener"):
                    listener(event)
        while self._replies:
            sockets.control.send_multipart(self._replies.popleft())

    def _beat(self, sockets: Sockets, progress: dict[str, Any]) -> None:
        with _logged("the heartbeat"):
            run = {
                "last_seq": progress.pop("seq"),  # Only a journalled event has a `seq`.
                "boot_seq": self._outbox.boot_seq,
                "uptime": round(time.monotonic() - self._began, 3),
                "control": self.endpoints.control,
            }
            self._flush(sockets, [{**portable(self._heartbeat()), **progress, **run}])
            self._last_beat = time.monotonic()

    def _report(self, key: str, message: str | None) -> None:
        """Report a fault when it begins and when it ends, but not when only its message changes."""
        if (message is None) != (self._troubles.get(key) is None):
            self._troubles[key] = message
            with _logged("reporting a fault"):
                self._on_trouble(key, message)


@contextmanager
def _logged(what: str) -> Iterator[None]:
    """Log any exception and go on, so that a bug in a callback cannot stop the alarms."""
    try:
        yield
    except Exception:
        log.exception("%s failed", what)
