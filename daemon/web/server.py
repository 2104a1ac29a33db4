"""Opens the port and runs the web server on a thread of its own."""

import os
import select
import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from shaftwatch.config.encoding import unicode_encoding
from shaftwatch.config.errors import BusError, ConfigError
from shaftwatch.config.web import split_address
from shaftwatch.daemon.events import FLEETING, Event

if TYPE_CHECKING:
    from shaftwatch.daemon.web.view import DaemonView

SHORTEST_TOKEN = 16
CLOSING = 0.3
"""The seconds that the daemon's exit waits for the server."""

Listener = Callable[[Event], None]


@contextmanager
def serve(daemon: "DaemonView", listen: Callable[[Listener], None]) -> Iterator[str]:
    """Serve at `web.listen`, with the events that `listen` subscribes to. Gives the URL.

    Until the first request, the server's library is not even loaded.
    """
    settings = daemon.config.web
    token = read_token(settings.token_file) if settings.token_file else None
    latest: dict[str, Event] = {}

    def remember(event: Event) -> None:
        if event["kind"] in FLEETING:
            latest[event["kind"]] = event

    def run() -> None:
        with listener, stop:
            if stop not in select.select([listener, stop], [], [])[0]:
                from shaftwatch.daemon.web.routes import run_until

                run_until(stop, listener, daemon, latest, token)

    listener = _listen(settings.listen or "")
    stop, stopper = socket.socketpair()
    url = _url(listener)
    listen(remember)
    thread = threading.Thread(target=run, name="web", daemon=True)
    thread.start()
    try:
        yield url
    finally:
        stopper.close()
        thread.join(CLOSING)


def read_token(path: Path) -> str:
    try:
        content = path.read_bytes()
    except OSError as error:
        raise ConfigError(f"cannot read `web.token_file`, {path}: {error.strerror}") from None
    token = content.decode(unicode_encoding(content), "replace").strip()
    if len(token) < SHORTEST_TOKEN or not (token.isascii() and token.isprintable()):
        raise ConfigError(
            f"`web.token_file`, {path}, must hold one line of at least {SHORTEST_TOKEN} ASCII "
            "characters; `openssl rand -hex 16` makes one"
        )
    return token


def _listen(address: str) -> socket.socket:
    host, port = split_address(address)
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, port), family=family)
    except OSError as error:
        if error.errno and error.errno > 0:
            cause, cure = os.strerror(error.errno), "stop what uses that port"
        else:
            cause, cure = "the name is not known", "check that DNS is up"
        raise BusError(
            f"cannot serve the page at {address} ({cause}); {cure}, or change `web.listen`"
        ) from None


def _url(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    if host in ("0.0.0.0", "::"):
        host = socket.gethostname()
    return f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/"
