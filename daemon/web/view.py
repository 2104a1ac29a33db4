"""What the page and the metrics may see of the running daemon."""

from typing import Any, Protocol

from shaftwatch.acquisition.ring import Ring
from shaftwatch.config.schema import Config
from shaftwatch.daemon.bus.requests import Request
from shaftwatch.daemon.pipeline.monitor import Monitor
from shaftwatch.daemon.storage.captures import Captures
from shaftwatch.daemon.storage.trends import Trends


class DaemonView(Protocol):
    """A reload replaces the config, the monitor and the ring, so keep no copy of them."""

    @property
    def config(self) -> Config: ...

    @property
    def monitor(self) -> Monitor: ...

    @property
    def ring(self) -> Ring: ...

    @property
    def captures(self) -> Captures: ...

    @property
    def trends(self) -> Trends: ...

    def alive(self) -> bool:
        """Whether the main loop turns and heartbeats go out."""

    def handle(self, request: Request) -> dict[str, Any]:
        """Carry out an operator's request, or raise RefusedError."""
