"""Events to an MQTT broker.

The journal is the queue: an event is sent when the broker has acknowledged the one before it, and
the place reached is kept in the journal too. So an outage of any length costs no memory, and a
restart of either side loses nothing.
"""

import logging
import re
import ssl
import sys
import threading
import time
from collections import deque
from collections.abc import Callable
from pathlib import Path
from typing import Any

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.reasoncodes import ReasonCode

from shaftwatch.config.bus import Mqtt
from shaftwatch.config.encoding import unicode_encoding
from shaftwatch.config.errors import BusError, StorageError
from shaftwatch.daemon.bus.outbox import Outbox
from shaftwatch.daemon.bus.position import Position
from shaftwatch.daemon.bus.wire import encode
from shaftwatch.daemon.events import FLEETING, Event, topic

log = logging.getLogger(__name__)

KEEPALIVE = 10
"""Seconds. The broker sends the last will after one and a half of these."""
GRACE = 5.0
"""Seconds without the broker before that is a fault. A restart of it takes less."""
LONGEST_BACK_OFF = 5
SAVE_EVERY = 100
"""Events between saves of the place while catching up: the most that a crash can repeat."""
STATUS_FIELDS = {
    "heartbeat": ("condition", "alarms"),
    "condition": ("condition",),
    "state": ("state", "speed_rpm"),
}
"""What the retained status takes from each kind of event."""
FIGURES = ("channel", "change_db", "growth", "time_left", "suspects", "message")
FIGURES_EVERY = 60.0
"""These parts of an incident change each second, and alone renew the status only this often."""


class MqttOutput:
    """Follows `outbox` from `place`, which is what it last saved under the state key `mqtt`."""

    def __init__(
        self, settings: Mqtt, machine: str, outbox: Outbox, place: dict[str, Any] | None
    ) -> None:
        self._settings, self._outbox = settings, outbox
        self._port = settings.port or (8883 if settings.tls else 1883)
        self._position = Position(**place) if place else Position(outbox.boot_seq)
        self._saved = place
        self._status: dict[str, Any] = {"machine": machine, "online": True, "condition": "unknown"}
        self._offline = {**self._status, "online": False}
        self._status_topic = self._topic(f"status/{machine}")
        self._status_sent: dict[str, Any] | None = None
        self._incident_at = 0.0
        self._fleeting: deque[Event] = deque(maxlen=8)
        self._changed = threading.Condition()
        self._acknowledged: deque[int] = deque(maxlen=64)
        self._news = self._stopping = False
        self._down_since: float | None = time.monotonic()
        self._refusal: str | None = None
        self._thread = threading.Thread(target=self._run, name="mqtt", daemon=True)
        self._client = self._make_client()

    def start(self) -> None:
        self._save()
        self._client.connect_async(self._settings.host, self._port, KEEPALIVE)
        self._client.loop_start()
        self._thread.start()

    def stop(self, timeout: float) -> None:
        with self._changed:
            self._stopping = True
            self._changed.notify_all()
        self._thread.join(timeout)

    def notice(self, event: Event) -> None:
        """Hear of an event that has been published."""
        with self._changed:
            if event["kind"] in FLEETING:
                self._fleeting.append(event)
            fields = STATUS_FIELDS.get(event["kind"], ())
            self._status = self._status | {name: event[name] for name in fields if name in event}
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
        since = self._down_since
        if since is None or time.monotonic() < since + GRACE:
            return None
        cause = (
            self._refusal or "cannot be reached; check that it runs, and the port and TLS settings"
        )
        return f"the MQTT broker {self._settings.host}:{self._port} {cause}"

    def _make_client(self) -> Client:
        settings = self._settings
        # The broker makes up the client id, so two rigs of one name cannot throw each other out.
        client = Client(CallbackAPIVersion.VERSION2)
        try:
            password = _read_password(settings.password_file) if settings.password_file else None
            if settings.tls:
                context = ssl.create_default_context(cafile=settings.ca_file)
                if settings.certificate_file:
                    context.load_cert_chain(settings.certificate_file, password="")
                client.tls_set_context(context)
        except (OSError, UnicodeError) as error:
            files = (settings.password_file, settings.ca_file, settings.certificate_file)
            names = ", ".join(str(file) for file in files if file)
            raise BusError(
                f"cannot use a file named under `mqtt` ({error}); check {names}"
            ) from None
        client.username_pw_set(settings.username, password)
        client.will_set(self._status_topic, encode(self._offline), qos=1, retain=True)
        client.reconnect_delay_set(1, LONGEST_BACK_OFF)
        client.on_connect = self._on_connect
        client.on_connect_fail = self._on_connect_fail
        client.on_disconnect = self._on_disconnect
        client.on_publish = self._on_publish
        return client

    def _on_connect(self, _: Client, __: Any, ___: Any, reason: ReasonCode, ____: Any) -> None:
        with self._changed:
            if reason.is_failure:
                self._refusal = f"refuses us ({reason}); check `username` and `password_file`"
            else:
                # A broker that has restarted may have forgotten what it retained.
                self._down_since = self._refusal = self._status_sent = None
                self._fleeting.clear()
                self._news = True
                self._changed.notify_all()

    def _on_connect_fail(self, *_: Any) -> None:
        error = sys.exception()  # paho calls this while it handles the error.
        if isinstance(error, ssl.SSLCertVerificationError):
            self._refusal = f"is not trusted ({error.verify_message}); check `host` and `ca_file`"

    def _on_disconnect(self, *_: Any) -> None:
        with self._changed:
            self._down_since = self._down_since or time.monotonic()
            self._changed.notify_all()

    def _on_publish(self, _: Client, __: Any, message_id: int, *___: Any) -> None:
        with self._changed:
            self._acknowledged.append(message_id)
            self._changed.notify_all()

    def _wait(self, condition: Callable[[], bool]) -> bool:
        """Wait for `condition`, unless we are stopping with no broker to finish with."""
        with self._changed:
            self._changed.wait_for(lambda: condition() or (self._stopping and not self._is_up()))
            return condition()

    def _is_up(self) -> bool:
        return self._down_since is None

    def _run(self) -> None:
        while self._wait(lambda: self._is_up() and (self._news or self._stopping)):
            last_round, self._news = self._stopping, False
            try:
                self._forward()
            except StorageError as error:
                log.debug("MQTT waits for the journal: %s", error)  # Each heartbeat tries again.
            if last_round:
                self._deliver(self._status_topic, self._offline, retain=True)
                break
        self._client.disconnect()
        self._client.loop_stop()

    def _forward(self) -> None:
        with self._changed:
            fleeting = list(self._fleeting)
            self._fleeting.clear()
        for event in fleeting:
            self._client.publish(self._topic(topic(event)), encode(event))
        if (status := self._status) != self._status_sent:
            self._status_sent = status
            self._deliver(self._status_topic, status, retain=True)
        for count, item in enumerate(self._position.catch_up(self._outbox.page), 1):
            if isinstance(item, str):
                log.warning("not sent to the MQTT broker: %s", item)
            elif not self._deliver(self._topic(topic(item)), item):
                return
            if count % SAVE_EVERY == 0:
                self._save()
        self._save()

    def _deliver(self, name: str, message: dict[str, Any], *, retain: bool = False) -> bool:
        """Publish, and wait for the acknowledgement. paho sends again after a reconnection."""
        sent = self._client.publish(name, encode(message), qos=1, retain=retain)
        return self._wait(lambda: sent.mid in self._acknowledged)

    def _save(self) -> None:
        place = {"seq": self._position.seq, "journal": self._position.journal}
        if place != self._saved:
            self._saved = place
            self._outbox.put([], {"mqtt": place})

    def _topic(self, name: str) -> str:
        """MQTT forbids its wildcards and control characters in a topic."""
        safe = re.sub(r"[+#\x00-\x1f\x7f-\x9f]", "_", name)
        return f"{self._settings.prefix.rstrip('/')}/{safe.removesuffix('/')}"


def _read_password(path: Path) -> str:
    content = path.read_bytes()
    return content.decode(unicode_encoding(content)).rstrip("\r\n")
