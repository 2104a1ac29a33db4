"""Opens the port and runs the web server on a thread of its own."""

import select
import socket
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from shaftwatch.config.encoding import unicode_encoding
from shaftwatch.config.errors import ConfigError
from shaftwatch.config.web import url_of
from shaftwatch.daemon.events import FLEETING, Event
from shaftwatch.daemon.listening import open_port, serving

if TYPE_CHECKING:
    from shaftwatch.daemon.web.view import DaemonView

SHORTEST_TOKEN = 16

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

    def run(stop: socket.socket, listener: socket.socket) -> None:
        if stop not in select.select([listener, stop], [], [])[0]:
            from shaftwatch.daemon.web.months import Months
            from shaftwatch.daemon.web.routes import Routes
            from shaftwatch.daemon.web.site import run_until

            routes = [*Routes(daemon, latest).table(), *Months(daemon).table()]
            run_until(stop, listener, routes, token)

    listener = open_port(settings.listen or "", "the page", "web.listen")
    listen(remember)
    with serving(listener, run, "web"):
        yield settings.public_url or url_of(*listener.getsockname()[:2])


def read_token(path: Path, setting: str = "web.token_file") -> str:
    try:
        content = path.read_bytes()
    except OSError as error:
        raise ConfigError(f"cannot read `{setting}`, {path}: {error.strerror}") from None
    token = content.decode(unicode_encoding(content), "replace").strip()
    if len(token) < SHORTEST_TOKEN or not (token.isascii() and token.isprintable()):
        raise ConfigError(
            f"`{setting}`, {path}, must hold one line of at least {SHORTEST_TOKEN} ASCII "
            "characters; `openssl rand -hex 16` makes one"
        )
    return token
