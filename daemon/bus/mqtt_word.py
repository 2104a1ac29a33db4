"""The condition as one plain retained word, for a lamp or a PLC gateway that reads no JSON.

A connection has only one last will, and the status takes that. So the word has a connection of its
own, whose will makes it `unknown`: a dead daemon never leaves `ok` behind.
"""

import logging
import threading
from contextlib import closing

from shaftwatch.config.bus import Mqtt
from shaftwatch.daemon.bus.mqtt_connection import UNREACHABLE, ClosedError, Connection, Login

log = logging.getLogger(__name__)

UNKNOWN = "unknown"
FIRST_BACK_OFF, LONGEST_BACK_OFF = 1.0, 60.0


class MqttWord:
    def __init__(self, settings: Mqtt, topic: str) -> None:
        own_id = settings.client_id and f"{settings.client_id}-word"
        own = settings.model_copy(update={"client_id": own_id})
        self._login, self._topic = Login(own, topic, (topic, UNKNOWN.encode())), topic
        self._word = UNKNOWN
        self._changed = threading.Condition()
        self._wanted = self._stopping = False
        self.thread = threading.Thread(target=self._run, name="mqtt word", daemon=True)

    def set(self, word: str) -> None:
        with self._changed:
            self._word = word
            self._changed.notify_all()

    def connect(self) -> None:
        """Let this connection open, once the main one has reached the broker."""
        with self._changed:
            self._wanted = True
            self._changed.notify_all()

    def stop(self) -> None:
        with self._changed:
            self._stopping = True
            self._changed.notify_all()

    def _run(self) -> None:
        delay = FIRST_BACK_OFF
        while self._await_broker():
            with closing(Connection(self._login, self._changed)) as connection:
                try:
                    connection.open()
                    self._serve(connection)
                    return
                except ClosedError as error:
                    if delay == 4 * FIRST_BACK_OFF:
                        log.warning("%s is not kept up: the MQTT broker %s", self._topic, error)
            if connection.is_older_than(LONGEST_BACK_OFF):
                delay = FIRST_BACK_OFF
            with self._changed:
                self._changed.wait_for(lambda: self._stopping, delay)
                self._wanted = False
            delay = min(2 * delay, LONGEST_BACK_OFF)

    def _await_broker(self) -> bool:
        with self._changed:
            self._changed.wait_for(lambda: self._wanted or self._stopping)
        return not self._stopping

    def _serve(self, connection: Connection) -> None:
        """Publish each new word until the stop. Raises ClosedError if the connection ends."""

        def has_news() -> bool:
            return self._word != sent or self._stopping or connection.ended

        while not self._stopping:
            sent = self._word
            connection.deliver(self._topic, sent.encode(), retain=True)
            with self._changed:
                self._changed.wait_for(has_news)
            if connection.ended:
                raise ClosedError(UNREACHABLE)
        connection.deliver(self._topic, UNKNOWN.encode(), retain=True)
