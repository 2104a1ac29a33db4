"""One connection to an MQTT broker.

Each has a paho client of its own. A client that reconnected by itself would first send again what
was not acknowledged, and so never get past a message for which the broker hangs up.
"""

import hashlib
import socket
import ssl
import threading
import time
from collections import deque
from pathlib import Path
from typing import Any

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.reasoncodes import ReasonCode

from shaftwatch.config.bus import Mqtt
from shaftwatch.config.encoding import unicode_encoding
from shaftwatch.config.errors import BusError

KEEPALIVE = 10
"""Seconds. The broker sends the last will after one and a half of these."""
ANSWER = 10.0
"""Seconds that the broker has to accept a login or acknowledge a message."""
UNREACHABLE = "cannot be reached; check that it runs, and the port and TLS settings"


class ClosedError(Exception):
    """A failed or lost connection. Its message completes "the MQTT broker ..."."""


class Login:
    """What every connection needs. Raises BusError for a file that cannot be used."""

    def __init__(self, settings: Mqtt, rig: str, will: tuple[str, bytes]) -> None:
        self.host, self.port = settings.host, settings.port or (8883 if settings.tls else 1883)
        self._username, self._will = settings.username, will
        # With a lasting id, a new connection ends the old one at once. Otherwise the old one would
        # time out later, and its last will mark a live rig offline. 23 characters suit any broker.
        digest = hashlib.sha256(f"{socket.gethostname()} {rig}".encode()).hexdigest()
        self._client_id = settings.client_id or f"shaftwatch{digest[:13]}"
        try:
            file = settings.password_file
            self._password = _read_password(file) if file else None
            self._tls = _tls_context(settings) if settings.tls else None
        except (OSError, UnicodeError) as error:
            files = (settings.password_file, settings.ca_file, settings.certificate_file)
            names = ", ".join(str(file) for file in files if file)
            raise BusError(
                f"cannot use a file named under `mqtt` ({error}); check {names}"
            ) from None

    def new_client(self) -> Client:
        client = Client(CallbackAPIVersion.VERSION2, self._client_id, reconnect_on_failure=False)
        if self._tls:
            client.tls_set_context(self._tls)
        client.username_pw_set(self._username, self._password)
        client.will_set(*self._will, qos=1, retain=True)
        return client


class Connection:
    """One paho client's connection. `changed` is notified when the broker answers or closes."""

    def __init__(self, login: Login, changed: threading.Condition) -> None:
        self.opened_at: float | None = None
        self.ended = False
        self.acknowledged: deque[int] = deque(maxlen=64)
        self._login, self._changed = login, changed
        self._refusal = UNREACHABLE
        self._client = login.new_client()
        self._client.on_connect = self._on_connect
        self._client.on_disconnect = self._on_disconnect
        self._client.on_publish = self._on_publish

    def open(self) -> None:
        try:
            self._client.connect(self._login.host, self._login.port, KEEPALIVE)
        except ssl.SSLCertVerificationError as error:
            cause = f"is not trusted ({error.verify_message}); check `host` and `ca_file`"
            raise ClosedError(cause) from None
        except (OSError, ValueError):
            raise ClosedError(UNREACHABLE) from None
        self._client.loop_start()
        with self._changed:
            self._changed.wait_for(lambda: self.opened_at or self.ended, ANSWER)
        if not self.opened_at:
            raise ClosedError(self._refusal)

    def is_older_than(self, seconds: float) -> bool:
        return self.opened_at is not None and time.monotonic() > self.opened_at + seconds

    def send(self, topic: str, payload: bytes) -> None:
        """Publish with QoS 0."""
        self._client.publish(topic, payload)

    def deliver(self, topic: str, payload: bytes, *, retain: bool = False) -> None:
        """Publish with QoS 1, and wait for the acknowledgement."""
        sent = self._client.publish(topic, payload, qos=1, retain=retain)
        with self._changed:
            self._changed.wait_for(lambda: self.ended or sent.mid in self.acknowledged, ANSWER)
            if sent.mid not in self.acknowledged:
                raise ClosedError(UNREACHABLE)

    def close(self) -> None:
        self._client.disconnect()
        self._client.loop_stop()

    def _on_connect(self, _: Client, __: Any, ___: Any, reason: ReasonCode, ____: Any) -> None:
        with self._changed:
            if reason.is_failure:
                self._refusal = f"refuses us ({reason}); check `username` and `password_file`"
                self.ended = True
            else:
                self.opened_at = time.monotonic()
            self._changed.notify_all()

    def _on_disconnect(self, *_: Any) -> None:
        with self._changed:
            self.ended = True
            self._changed.notify_all()

    def _on_publish(self, _: Client, __: Any, message_id: int, *___: Any) -> None:
        with self._changed:
            self.acknowledged.append(message_id)
            self._changed.notify_all()


def _tls_context(settings: Mqtt) -> ssl.SSLContext:
    context = ssl.create_default_context(cafile=settings.ca_file)
    if settings.certificate_file:
        context.load_cert_chain(settings.certificate_file, password="")
    return context


def _read_password(path: Path) -> str:
    content = path.read_bytes()
    return content.decode(unicode_encoding(content)).rstrip("\r\n")
