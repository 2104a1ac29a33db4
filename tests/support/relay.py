"""A relay on loopback before a real MQTT broker, to misbehave as other brokers and networks do."""

import socket
import threading
from contextlib import ExitStack, suppress

PUBLISH = 3


class Relay:
    """It hangs up on a publish whose topic has any of the words in `forbidden`."""

    def __init__(self, broker_port):
        self.forbidden = []
        self.links = []
        """Each connection, as its sockets to the client and to the broker."""
        self.dead = []
        """Those whose end the broker is not to hear of."""
        self._broker_port, self._sockets = broker_port, ExitStack()

    def __enter__(self):
        self._server = self._sockets.enter_context(socket.create_server(("127.0.0.1", 0)))
        self.port = self._server.getsockname()[1]
        threading.Thread(target=self._accept, daemon=True).start()
        return self

    def __exit__(self, *_):
        hang_up(self._server, *(end for link in self.links for end in link))
        self._sockets.close()

    def _accept(self):
        with suppress(OSError):
            while True:
                client = self._sockets.enter_context(self._server.accept()[0])
                broker = socket.create_connection(("127.0.0.1", self._broker_port))
                self.links.append(link := (client, self._sockets.enter_context(broker)))
                for pump in (self._to_broker, self._to_client):
                    threading.Thread(target=pump, args=link, daemon=True).start()

    def _to_broker(self, client, broker):
        with suppress(OSError, IndexError), client.makefile("rb") as stream:
            while True:
                head = stream.read(2)
                while head[-1] & 0x80:
                    head += stream.read(1)
                body = stream.read(sum((b & 0x7F) << 7 * n for n, b in enumerate(head[1:])))
                topic = body[2 : 2 + int.from_bytes(body[:2])] if head[0] >> 4 == PUBLISH else b""
                if any(word.encode() in topic for word in self.forbidden):
                    break
                broker.sendall(head + body)
        if (client, broker) not in self.dead:
            hang_up(client, broker)

    def _to_client(self, client, broker):
        with suppress(OSError):
            while data := broker.recv(4096):
                client.sendall(data)
        hang_up(client)


def hang_up(*sockets):
    for each in sockets:
        with suppress(OSError):
            each.shutdown(socket.SHUT_RDWR)
