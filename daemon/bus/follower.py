"""Following one daemon: listening, noticing what was missed, and fetching it."""

import time
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import zmq

from shaftwatch.config.errors import BusError, RefusedError
from shaftwatch.daemon.bus.address import Address, advertised
from shaftwatch.daemon.bus.control import request
from shaftwatch.daemon.bus.position import Page, Position
from shaftwatch.daemon.bus.wire import decode
from shaftwatch.daemon.events import Event, topic

SILENCE = 3.5
"""Seconds without a message before the daemon counts as silent: three missed heartbeats."""
FETCH_TIMEOUT = 3.0
FETCH_ATTEMPTS = 3
"""Failures to fetch from a daemon that is still publishing, before going on with a hole."""
BATCH = 1000
"""Messages taken from the socket at a time."""
ENVELOPE = ("schema", "machine", "time", "t")


@dataclass(frozen=True)
class Notice:
    """A message about the connection itself, as opposed to an event."""

    state: Literal["silent", "heard", "hole"]
    """The daemon has gone quiet, is heard again, or had events that cannot be fetched."""
    source: str
    """The machine's name, or the endpoint until that is known."""
    message: str


Items = Iterator[Event | Notice]


class Follower:
    """Subscribes to one daemon, and fetches missed events from its control socket.

    Without `control` and `machine`, it takes them from the heartbeats.
    """

    def __init__(
        self, events: Address, control: Address | None, machine: str | None, since: int | None
    ) -> None:
        self._events, self._control, self._machine = events, control, machine
        self._configured = control is not None
        self._position = None if since is None else Position(since)
        self._introduced = since is not None
        self._told: set[str] = set()
        self._held: deque[Event] = deque()
        self._began = self._last_heard = self._connected = time.monotonic()
        self._silent = self._had_heartbeat = False
        self._stranger: str | None = None
        self._boot, self._failures = "", 0
        self._socket: zmq.Socket[bytes] = self._connect(zmq.Context())

    def close(self) -> None:
        self._socket.context.destroy()

    def poll(self, timeout: float) -> Items:
        """Wait up to `timeout` seconds for messages, and yield what follows from them."""
        if self._socket.poll(int(timeout * 1000)) and self._receive():
            if self._silent:
                self._silent = False
                yield self._notice("heard", "the daemon is heard")
            yield from self._work_off()
        elif time.monotonic() > max(self._last_heard, self._connected) + SILENCE:
            # Reconnect: a dead link can look open for ever, and ZeroMQ does not retry a refused
            # one.
            self._socket.close()
            self._socket = self._connect(self._socket.context)
            self._failures = 0
            if not self._silent:
                self._silent = True
                yield self._notice("silent", self._why_silent())

    def _connect(self, context: zmq.Context[zmq.Socket[bytes]]) -> zmq.Socket[bytes]:
        socket = context.socket(zmq.SUB)
        # With a topic filter, a skipped serial could not be told from a lost one.
        socket.subscribe(b"")
        self._events.connect(socket)
        self._connected = time.monotonic()
        return socket

    def _receive(self) -> bool:
        """Queue the messages that have come. Return whether any was from our machine."""
        before = len(self._held)
        for _ in range(BATCH):
            if not self._socket.poll(0):
                break
            event = decode(self._socket.recv_multipart()[-1])
            if event is None or not _has_topic(event):
                continue
            if self._configured and event["machine"] != self._machine:
                self._stranger = event["machine"]
                continue
            self._machine, self._stranger = event["machine"], None
            self._last_heard = time.monotonic()
            if event.get("boot", self._boot) != self._boot:
                self._boot, self._failures = event["boot"], 0
            self._held.append(event)
            if event["kind"] == "heartbeat" and _is_numbered(event):
                self._on_heartbeat(event)
        return len(self._held) > before

    def _on_heartbeat(self, heartbeat: Event) -> None:
        self._had_heartbeat = True
        if not self._configured:
            self._control = advertised(self._events, heartbeat.get("control"))
        if self._position:
            return
        first = next(filter(_is_numbered, self._held))
        waited = time.monotonic() - self._began
        if first["boot"] == heartbeat["boot"] and heartbeat["uptime"] < waited:
            # The daemon started after this client, so fetch every event of its run.
            seq, serial = heartbeat["boot_seq"], 0
        elif first is heartbeat:
            seq, serial = first["last_seq"], first["serial"]
        else:
            seq, serial = first.get("seq", heartbeat["last_seq"] + 1) - 1, first["serial"] - 1
        self._position = Position(seq, heartbeat["journal"])
        self._position.mark(first["boot"], serial)

    def _work_off(self) -> Items:
        while self._held:
            event = self._held[0]
            if not _is_numbered(event):
                yield self._held.popleft()
                continue
            if self._position is None or not (self._control or self._had_heartbeat):
                return  # The first heartbeat says where to begin, and where to ask.
            if self._control and self._position.is_behind(event):
                try:
                    yield from self._tell(self._position.catch_up(self._fetch))
                except (BusError, RefusedError) as error:
                    self._failures += 1
                    if self._failures < FETCH_ATTEMPTS:
                        # Drain the socket, so that only a newer message prompts a retry.
                        self._receive()
                        return
                    yield self._notice("hole", f"cannot catch up: {error}")
                self._failures = 0
            yield from self._tell(self._position.admit(self._held.popleft()))

    def _fetch(self, since: int) -> Page:
        assert self._control
        message = {"command": "events", "since": since, "machine": self._machine}
        return request(self._control, message, FETCH_TIMEOUT)

    def _tell(self, items: Iterator[Event | str]) -> Items:
        for item in items:
            if isinstance(item, str):
                yield self._notice("hole", item)
                continue
            if not self._introduced and item["kind"] == "heartbeat":
                self._introduced = True
                yield from (event for event in _standing(item) if _subject(event) not in self._told)
            elif not self._introduced:
                self._told.add(_subject(item))
            yield item

    def _why_silent(self) -> str:
        if self._stranger:
            return (
                f"the daemon at {self._events.endpoint} watches {self._stranger!r}; "
                "give each machine its own ports under `publish`"
            )
        keys = "allows this key" if self._events.keys else "needs no key"
        return f"no heartbeat from {self._events.endpoint}; check that the daemon runs and {keys}"

    def _notice(self, state: Literal["silent", "heard", "hole"], message: str) -> Notice:
        return Notice(state, self._machine or self._events.endpoint, message)


def _has_topic(event: Event) -> bool:
    try:
        return bool(topic(event))
    except (KeyError, TypeError):
        return False


def _is_numbered(event: Event) -> bool:
    """Whether an event has a `boot` and a `serial`. Trends have neither, and pass straight on."""
    return isinstance(event.get("boot"), str) and isinstance(event.get("serial"), int)


def _subject(event: Event) -> str:
    return str(event.get("id", event["kind"]))


def _standing(heartbeat: Event) -> Iterator[Event]:
    """Events for a client that joins late: the open incident and advisory, alarms and condition."""
    envelope = {name: heartbeat[name] for name in ENVELOPE}
    if (incident := heartbeat.get("incident")) and not incident["shelved_until"]:
        state = "acknowledged" if incident["acknowledged"] else "opened"
        yield {**envelope, **incident, "kind": "incident", "state": state, "standing": True}
    if advisory := heartbeat.get("advisory"):
        yield {**envelope, **advisory, "kind": "advisory", "state": "opened", "standing": True}
    for alarm in heartbeat["alarms"]:
        state = "shelved" if alarm.get("shelved_until") else "raised"
        yield {**envelope, **alarm, "kind": "alarm", "state": state, "standing": True}
    condition = {"condition": heartbeat["condition"], "message": heartbeat.get("message", "")}
    yield {**envelope, "kind": "condition", **condition, "standing": True}
