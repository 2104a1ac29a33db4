"""Snapshots of the page's plots, taken during a replay. Each is called a look."""

from collections.abc import Callable, Collection

from shaftwatch.daemon.pipeline.monitor import Monitor
from shaftwatch.daemon.web import figures
from shaftwatch.daemon.web.figures import Json
from shaftwatch.daemon.web.view import MonitorView
from shaftwatch.detectors.tick import State

LOOK_EVERY = 30.0
"""Seconds of signal between looks, which cost far more than judging does."""


def look(monitor: Monitor) -> Json:
    """The numbers for each channel's plots at this moment, but for the fine spectra."""
    view = MonitorView(monitor)
    config, seen, recent = view.config, view.detector_plots(), view.waveform()
    steady = monitor.context and monitor.context.tick.state is State.STEADY
    return {
        "t": view.t,
        "speed_rpm": view.speed_rpm if steady else None,
        "channels": [figures.of_channel(seen, recent, config, c.name) for c in config.vibration],
    }


def closer_look(monitor: Monitor, names: Collection[str] | None = None) -> Json:
    """A look with the fine spectra, at these channels or at all."""
    seen, fine = look(monitor), MonitorView(monitor).fine_spectra()
    chosen = [c for c in seen["channels"] if c["name"] in (names or ())] or seen["channels"]
    return seen | {"channels": [channel | {"fine": fine.of(channel["name"])} for channel in chosen]}


class Snapshots:
    """Keeps a recent look at judged running, for a recording that ends with the rig stopped."""

    def __init__(self, take: Callable[[Monitor], Json] = look) -> None:
        self._take = take
        self._kept: Json | None = None

    def note(self, monitor: Monitor) -> None:
        due = self._kept is None or monitor.t >= self._kept["t"] + LOOK_EVERY
        if due and not monitor.not_judged():
            self._kept = self._take(monitor)

    def last_judged(self, monitor: Monitor) -> Json | None:
        return self._kept if monitor.not_judged() else self._take(monitor)
