"""Events to an MQTT broker.

The journal is the queue: an event is sent when the broker has acknowledged the one before it, and
the place reached is kept in the journal too. So an outage of any length costs no memory, and a
restart of either side loses nothing.

MQTT 3.1.1 cannot refuse a message, so many brokers hang up on one that is forbidden. That is a
fault, and such a topic is left out for a while, so that the alarms behind it get through.
"""

import logging
import re
import threading
import time
from collections import deque
from contextlib import closing
from typing import Any

from shaftwatch.config.bus import Mqtt
from shaftwatch.config.errors import StorageError
from shaftwatch.daemon.bus.mqtt_connection import UNREACHABLE, ClosedError, Connection, Login
from shaftwatch.daemon.bus.mqtt_word import MqttWord
from shaftwatch.daemon.bus.outbox import Outbox
from shaftwatch.daemon.bus.position import Position
from shaftwatch.daemon.bus.wire import encode
from shaftwatch.daemon.events import FLEETING, Event, topic

log = logging.getLogger(__name__)

GRACE = 5.0
"""Seconds without the broker before that is a fault. A restart of it takes less."""
FIRST_BACK_OFF, LONGEST_BACK_OFF = 1.0, 5.0
STEADY = 3.0
"""Seconds after which a connection has carried the status, a heartbeat and a trend."""
HANG_UPS = 3
"""Disconnects in a row on one kind of message, after which that kind counts as forbidden."""
LEFT_OUT = 60.0
"""Seconds before a forbidden kind is tried again. Its fault outlasts that try."""
NEVER_LEFT_OUT = {"alarm", "condition", "incident"}
STATUS, UNACKNOWLEDGED = "status", "heartbeat or trend"
"""Kinds of message besides journalled events.

Heartbeats and trends go with QoS 0, so a disconnect cannot be traced to one or the other.
"""
SAVE_EVERY = 100
"""Events between saves of the place while catching up: the most that a crash can repeat."""
STATUS_FIELDS = {
    "heartbeat": ("condition", "alarms"),
    "condition": ("condition",),
    "state": ("state", "speed_rpm"),
}
"""What the retained status takes from each kind of event."""
FIGURES = ("channel", "change_db", "change_channel", "growth", "time_left", "suspects", "message")
FIGURES_EVERY = 60.0
"""Seconds between status updates when only an incident's `FIGURES` have changed."""


class MqttOutput:
    """Publishes the events of `outbox`, from the `place` last saved under the state key `mqtt`."""

    def __init__(
        self, settings: Mqtt, machine: str, outbox: Outbox, place: dict[str, Any] | None
    ) -> None:
        self._settings, self._outbox = settings, outbox
        self._position = Position(**place) if place else Position(outbox.boot_seq)
        self._saved = place
        self._status: dict[str, Any] = {"machine": machine, "online": True, "condition": "unknown"}
        self._offline = encode({**self._status, "online": False})
        self._status_topic = self._topic(f"status/{machine}")
        self._login = Login(settings, self._status_topic, (self._status_topic, self._offline))
        self._word = MqttWord(settings, f"{self._status_topic}/condition")
        self._status_sent: dict[str, Any] | None = None
        self._incident_at = 0.0
        self._fleeting: deque[Event] = deque(maxlen=8)
        self._undelivered: Event | None = None
        self._changed = threading.Condition()
        self._news = self._stopping = False
        self._down_since: float | None = time.monotonic()
        self._cause = UNREACHABLE
        self._last_kind, self._awaiting = STATUS, False
        self._hang_ups: list[str] = []  # The kind last sent before each recent disconnect.
        self._left_out: dict[str, float] = {}  # Until when, by kind.
        self._thread = threading.Thread(target=self._run, name="mqtt", daemon=True)

    def start(self) -> None:
        self._save()
        self._thread.start()
        self._word.thread.start()

    def stop(self, timeout: float) -> None:
        with self._changed:
            self._stopping = True
            self._changed.notify_all()
        self._word.stop()
        deadline = time.monotonic() + timeout
        self._thread.join(timeout)
        self._word.thread.join(max(deadline - time.monotonic(), 0))

    def notice(self, event: Event) -> None:
        """Update the status from a published event, and wake the sending thread."""
        with self._changed:
            if event["kind"] in FLEETING:
                self._fleeting.append(event)
            fields = STATUS_FIELDS.get(event["kind"], ())
            self._status = self._status | {name: event[name] for name in fields if name in event}
            self._word.set(self._status["condition"])
            if event["kind"] == "incident":
                self._incident_at = -FIGURES_EVERY  # The next heartbeat has the news.
            if "incident" in event and event["kind"] == "heartbeat":
                self._note_incident(event["incident"])
            self._news = True
            self._changed.notify_all()

    def _note_incident(self, incident: dict[str, Any] | None) -> None:
        known, now = self._status.get("incident"), time.monotonic()
        same = known and incident and all(known[k] == incident[k] for k in known.keys() - FIGURES)
        if not same or now > self._incident_at + FIGURES_EVERY:
            self._status, self._incident_at = self._status | {"incident": incident}, now

    def trouble(self) -> str | None:
        now, since = time.monotonic(), self._down_since
        if kinds := [kind for kind, until in self._left_out.items() if now < until + 3 * STEADY]:
            cause = _forbids(kinds[0])
        elif since is not None and now >= since + GRACE:
            cause = self._cause
        else:
            return None
        return f"the MQTT broker {self._login.host}:{self._login.port} {cause}"

    def _run(self) -> None:
        delay = FIRST_BACK_OFF
        while not self._stopping:
            with closing(Connection(self._login, self._changed)) as connection:
                try:
                    connection.open()
                    self._serve(connection)
                    return
                except ClosedError as error:
                    self._note_end(connection, str(error))
            if connection.opened_at and not self._hang_ups:
                delay = FIRST_BACK_OFF
            with self._changed:
                self._changed.wait_for(lambda: self._stopping, delay)
            delay = min(2 * delay, LONGEST_BACK_OFF)

    def _serve(self, connection: Connection) -> None:
        """Forward events until the daemon stops. Raises ClosedError if the connection ends."""
        self._status_sent = None  # A broker that has restarted may have forgotten it.
        self._fleeting.clear()
        last_round = False
        while not last_round:
            if connection.is_older_than(STEADY):
                self._hang_ups = []
            if len(self._hang_ups) < 2:  # One may be a restart of the broker.
                self._down_since = None
            if self._settings.word and connection.acknowledged:
                self._word.connect()
            last_round, self._news = self._stopping, False
            try:
                self._forward(connection)
            except StorageError as error:
                log.debug("MQTT waits for the journal: %s", error)  # Each heartbeat tries again.
            with self._changed:
                self._changed.wait_for(lambda: self._news or self._stopping or connection.ended)
            if connection.ended:
                raise ClosedError(UNREACHABLE)
        self._deliver(connection, STATUS, self._status_topic, self._offline)

    def _note_end(self, connection: Connection, cause: str) -> None:
        kind = self._last_kind
        if connection.opened_at and (self._awaiting or not connection.is_older_than(STEADY)):
            self._hang_ups = [*self._hang_ups, kind][-HANG_UPS:]
            cause = _forbids(kind) if len(self._hang_ups) > 1 else cause
            # If the broker has accepted nothing, the login is at fault, so no event is skipped.
            dispensable = kind in (STATUS, UNACKNOWLEDGED) or (
                connection.acknowledged and kind not in NEVER_LEFT_OUT
            )
            if dispensable and (self._hang_ups == [kind] * HANG_UPS or self._was_left_out(kind)):
                self._left_out = self._left_out | {kind: time.monotonic() + LEFT_OUT}
        self._cause, self._awaiting = cause, False
        self._down_since = self._down_since or time.monotonic()

    def _is_left_out(self, kind: str) -> bool:
        return kind in self._left_out and time.monotonic() < self._left_out[kind]

    def _was_left_out(self, kind: str) -> bool:
        return kind in self._left_out and time.monotonic() < self._left_out[kind] + LEFT_OUT

    def _forward(self, connection: Connection) -> None:
        status = self._status
        if status != self._status_sent and not self._is_left_out(STATUS):
            self._deliver(connection, STATUS, self._status_topic, encode(status))
            self._status_sent = status
        if self._undelivered and self._deliver_event(connection, self._undelivered):
            self._left_out = {}  # It was refused before, so the access list may have been mended.
        for count, item in enumerate(self._position.catch_up(self._outbox.page), 1):
            if isinstance(item, str):
                log.warning("not sent to the MQTT broker: %s", item)
            else:
                self._deliver_event(connection, item)
            if count % SAVE_EVERY == 0:
                self._save()
        self._save()
        while self._fleeting:
            event = self._fleeting.popleft()
            if not self._is_left_out(UNACKNOWLEDGED):
                self._last_kind = UNACKNOWLEDGED
                connection.send(self._topic(topic(event)), encode(event))

    def _deliver_event(self, connection: Connection, event: Event) -> bool:
        """Send an event unless its kind is left out, and return whether it was sent.

        If the connection ends first, the event is kept for the next one.
        """
        self._undelivered, kind = event, event["kind"]
        if sent := not self._is_left_out(kind):
            self._deliver(connection, kind, self._topic(topic(event)), encode(event))
        self._undelivered = None
        return sent

    def _deliver(self, connection: Connection, kind: str, name: str, payload: bytes) -> None:
        self._last_kind, self._awaiting = kind, True
        connection.deliver(name, payload, retain=kind == STATUS)
        self._awaiting = False

    def _save(self) -> None:
        place = {"seq": self._position.seq, "journal": self._position.journal}
        if place != self._saved:
            self._saved = place
            self._outbox.put([], {"mqtt": place})

    def _topic(self, name: str) -> str:
        """The full topic, with the wildcards and control characters that MQTT forbids replaced."""
        safe = re.sub(r"[+#\x00-\x1f\x7f-\x9f]", "_", name)
        return f"{self._settings.prefix.rstrip('/')}/{safe.removesuffix('/')}"


def _forbids(kind: str) -> str:
    return (
        f"hangs up, or does not answer, when we publish to the {kind} topic; check that its "
        "access list allows that, and that no other rig has this `client_id`"
    )
