"""What the page, the metrics and the reports may see of the daemon."""

from typing import Any, Protocol

from shaftwatch.acquisition.ring import Ring
from shaftwatch.config.schema import Config
from shaftwatch.daemon.bus.requests import Request
from shaftwatch.daemon.pipeline.monitor import Monitor
from shaftwatch.daemon.pipeline.snapshot import snapshot, views
from shaftwatch.daemon.storage.captures import Captures
from shaftwatch.daemon.storage.trends import Trends
from shaftwatch.daemon.web.figures import RECENT_SECONDS, Json
from shaftwatch.daemon.web.spectra import FineSpectra, cited_spectrum
from shaftwatch.detectors.tick import Floats


class MonitorView:
    """Reads a monitor from any thread, and can change nothing in it."""

    def __init__(self, monitor: Monitor) -> None:
        self._monitor = monitor

    @property
    def config(self) -> Config:
        return self._monitor.config

    @property
    def t(self) -> float:
        return self._monitor.t

    @property
    def speed_rpm(self) -> float | None:
        context = self._monitor.context
        return context.tick.speed_rpm if context else None

    @property
    def outage(self) -> str | None:
        """Why no samples are coming. It does not wait for the monitor."""
        return self._monitor.outage or (None if self._monitor.context else "waiting for data")

    def status(self) -> Json:
        return snapshot(self._monitor)

    def detector_plots(self) -> dict[str, Json]:
        return views(self._monitor)

    def waveform(self) -> Floats:
        with self._monitor.guard:
            return self._present(self._monitor.front.waveform(RECENT_SECONDS))

    def fine_spectra(self) -> FineSpectra:
        """The spectra of the latest seconds. They are computed lazily, outside the guard."""
        monitor = self._monitor
        with monitor.guard:
            samples, rpm, reference = monitor.diagnosis.examined()
            diagnosed = monitor.summary.get("incident"), monitor.diagnosis.verdict
            suspects = [one for each in diagnosed if each for one in each.get("suspects", ())]
            return FineSpectra(self._present(samples), monitor.config, rpm, reference, suspects)

    def cited(self, fault: str, *, in_baseline: bool) -> Json | None:
        """The spectrum that a suspect of the incident or the baseline cites, if it is kept."""
        monitor = self._monitor
        with monitor.guard:
            held = monitor.diagnosis.cited_in_baseline if in_baseline else monitor.diagnosis.cited
            cited, config = held.get(fault), monitor.config
        return cited_spectrum(cited, config) if cited else None

    def _present(self, samples: Floats) -> Floats:
        """The samples, or none during an outage, when they would be out of date."""
        return samples[:, :0] if self._monitor.outage else samples


class DaemonView(Protocol):
    """The daemon as the page sees it. A reload replaces its config, monitor and ring."""

    @property
    def config(self) -> Config: ...

    @property
    def monitor_view(self) -> MonitorView: ...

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
