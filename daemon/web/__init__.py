"""The live page and the metrics, and the plots that the page shares with the reports."""

from shaftwatch.daemon.web.server import serve

__all__ = ["serve"]
