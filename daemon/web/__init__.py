"""The live page and the metrics, and the plots that the page shares with the reports.

`server` runs the `routes` on a thread. They answer from `live` and `metrics`, which see the daemon
only through `view`. `figures` and `spectra` work out what is plotted.
"""

from shaftwatch.daemon.web.server import serve

__all__ = ["serve"]
