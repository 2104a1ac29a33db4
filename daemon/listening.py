"""A TCP port that is served by a thread of its own."""

import os
import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from shaftwatch.config.errors import BusError
from shaftwatch.config.web import split_address

CLOSING = 0.3
"""The seconds that the exit waits for a server."""

Server = Callable[[socket.socket, socket.socket], None]
"""Takes `stop` and the listening socket, and serves until the other end of `stop` is closed."""


def open_port(address: str, what: str, setting: str) -> socket.socket:
    """Listen at `host:port`. The error names `what` is served, and the `setting` to change."""
    host, port = split_address(address)
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, port), family=family)
    except OSError as error:
        if isinstance(error, PermissionError):
            cause, cure = "it is not permitted", "grant the right to use ports below 1024"
        elif error.errno and error.errno > 0:
            cause, cure = os.strerror(error.errno), "stop what uses that port"
        else:
            cause, cure = "the name is not known", "check that DNS is up"
        raise BusError(
            f"cannot serve {what} at {address} ({cause}); {cure}, or change `{setting}`"
        ) from None


@contextmanager
def serving(listener: socket.socket, server: Server, name: str) -> Iterator[None]:
    """Run `server` on a thread of this name, and close the port afterwards."""

    def run() -> None:
        with listener, stop:
            server(stop, listener)

    stop, stopper = socket.socketpair()
    thread = threading.Thread(target=run, name=name, daemon=True)
    thread.start()
    try:
        yield
    finally:
        stopper.close()
        thread.join(CLOSING)
