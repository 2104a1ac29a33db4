"""Where a client finds a daemon."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import zmq

from shaftwatch.config.bus import check_endpoint, host_and_port, is_local
from shaftwatch.config.errors import BusError
from shaftwatch.daemon.bus.keys import ClientKeys

if TYPE_CHECKING:
    from shaftwatch.config.schema import Config

EVERY_INTERFACE = {"*": "127.0.0.1", "0.0.0.0": "127.0.0.1", "[::]": "[::1]"}


@dataclass(frozen=True)
class Address:
    """One socket of a daemon, and the keys to it."""

    endpoint: str
    keys: ClientKeys | None = None

    def connect(self, socket: zmq.Socket[bytes]) -> None:
        socket.linger = 0
        socket.ipv6 = "[" in self.endpoint
        if self.keys:
            socket.curve_publickey = self.keys.public
            socket.curve_secretkey = self.keys.secret
            socket.curve_serverkey = self.keys.server
        try:
            socket.connect(self.endpoint)
        except zmq.ZMQError as error:
            raise BusError(f"cannot connect to {self.endpoint} ({error.strerror})") from None


def address(endpoint: str, keys: ClientKeys | None = None) -> Address:
    """The address that reaches a socket bound to `endpoint`."""
    try:
        endpoint = check_endpoint(endpoint)
    except ValueError as error:
        raise BusError(str(error)) from None
    if endpoint.startswith("tcp://"):
        host, port = host_and_port(endpoint)
        if port == "*":
            raise BusError(f"{endpoint} names no port, so a client cannot find it; write one in")
        endpoint = f"tcp://{EVERY_INTERFACE.get(host, host)}:{port}"
    return Address(endpoint, keys)


def control_address(config: Config) -> Address:
    """A config's control socket, reached with the daemon's own key, which is always allowed."""
    key = config.publish.secret_key
    return address(config.publish.control, ClientKeys.load(key, key) if key else None)


def events_address(config: Config) -> Address:
    key = None if config.publish.insecure_events else config.publish.secret_key
    return address(config.publish.events, ClientKeys.load(key, key) if key else None)


def advertised(events: Address, control: object) -> Address | None:
    """The control socket that a heartbeat names, or None unless it is on the host of `events`."""
    try:
        endpoint = check_endpoint(str(control))
        if is_local(endpoint) and not is_local(events.endpoint):
            return None
        if endpoint.startswith("tcp://") and not is_local(endpoint):
            host = "*" if events.endpoint.startswith("ipc:") else host_and_port(events.endpoint)[0]
            endpoint = f"tcp://{host}:{host_and_port(endpoint)[1]}"
        return address(endpoint, events.keys)
    except (ValueError, BusError):
        return None
