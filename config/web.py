"""The live page and the metrics."""

from shaftwatch.config.fields import Section


class Web(Section):
    """The live page, `/metrics` and `/healthz`."""

    listen: str | None = None
    """The address and port, such as `127.0.0.1:8420`. Without it nothing is served."""
