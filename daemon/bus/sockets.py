"""The daemon's two sockets, bound and guarded."""

import errno
import socket
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple

import zmq

from shaftwatch.config.bus import Publish
from shaftwatch.config.errors import BusError
from shaftwatch.daemon.bus.keys import Authenticator, key_pair, public_key

LINGER_MS = 200
"""How long the exit waits for a subscriber that has stalled."""
LARGEST_FRAME = 1 << 20
"""The largest message in bytes. A peer that sends more is disconnected, with no reply."""
CURES = {
    errno.EADDRINUSE: "another daemon has it; stop that one, or choose another in the config",
    errno.EACCES: "choose a port above 1023, or a folder that this user may write to",
    errno.ENOENT: "make its folder first",
}


class Endpoints(NamedTuple):
    events: str
    control: str


class Sockets(NamedTuple):
    events: zmq.Socket[bytes]
    control: zmq.Socket[bytes]
    endpoints: Endpoints
    authenticator: Authenticator | None


@contextmanager
def bound(settings: Publish) -> Iterator[Sockets]:
    with ExitStack() as stack:
        context = stack.enter_context(zmq.Context())
        secret, authenticator = _admit_listed_keys(stack, context, settings)
        events = stack.enter_context(context.socket(zmq.PUB))
        control = stack.enter_context(context.socket(zmq.ROUTER))
        control.rcvhwm = control.sndhwm = 16  # Bounds what one careless client can make us hold.
        endpoints = Endpoints(
            _bind(events, "events", settings.events, None if settings.insecure_events else secret),
            _bind(control, "control", settings.control, secret),
        )
        yield Sockets(events, control, endpoints, authenticator)


def _admit_listed_keys(
    stack: ExitStack, context: zmq.Context[zmq.Socket[bytes]], settings: Publish
) -> tuple[bytes, Authenticator] | tuple[None, None]:
    """The secret key, and the authenticator without which CURVE lets in any key."""
    if settings.secret_key is None:
        return None, None
    public, secret = key_pair(settings.secret_key)
    allowed = {public, *map(public_key, settings.allowed_keys)}
    return secret, Authenticator(stack.enter_context(context.socket(zmq.REP)), allowed)


def _bind(server: zmq.Socket[bytes], name: str, endpoint: str, secret: bytes | None) -> str:
    server.linger = LINGER_MS
    server.maxmsgsize = LARGEST_FRAME
    server.ipv6 = "[" in endpoint
    server.tcp_keepalive = 1  # ZeroMQ's own heartbeats can abort a process whose queue is full.
    if secret:
        server.curve_secretkey = secret
        server.curve_server = True
    path = Path(endpoint.removeprefix("ipc://")) if endpoint.startswith("ipc://") else None
    try:
        if path:
            _check_vacant(path)
        server.bind(endpoint)
        if path:
            path.chmod(0o660)  # Connecting takes the right to write, and operators share the group.
    except (zmq.ZMQError, OSError) as error:
        cure = CURES.get(error.errno or 0, "give an IP address of this computer, or a free path")
        raise BusError(
            f"cannot open `publish.{name}` at {endpoint} ({error.strerror}); {cure}"
        ) from None
    return server.getsockopt_string(zmq.LAST_ENDPOINT)


def _check_vacant(path: Path) -> None:
    """Check that an IPC path is free. ZeroMQ would delete even a socket that is in use."""
    if not path.exists():
        return
    if not path.is_socket():
        raise OSError(errno.EEXIST, "a file is there")
    with socket.socket(socket.AF_UNIX) as probe:
        probe.settimeout(1)
        if probe.connect_ex(str(path)) != errno.ECONNREFUSED:
            raise OSError(errno.EADDRINUSE, "Address already in use")
