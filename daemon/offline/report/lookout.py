"""What the detectors see and have learned, taken from a replay as it passes."""

from shaftwatch.daemon.pipeline.monitor import Monitor
from shaftwatch.daemon.pipeline.snapshot import views
from shaftwatch.daemon.web import figures
from shaftwatch.daemon.web.figures import Json

LOOK_EVERY = 30.0
"""Seconds of signal between looks, which cost far more than judging does."""


def look(monitor: Monitor) -> Json:
    """The numbers for each channel's plots, at this moment."""
    config, seen = monitor.config, views(monitor)
    recent = monitor.front.waveform(figures.RECENT_SECONDS)
    return {
        "t": monitor.t,
        "speed_rpm": monitor.moment and monitor.moment.operating.speed_rpm,
        "channels": [figures.of_channel(seen, recent, config, c.name) for c in config.vibration],
    }


class Lookout:
    """Keeps a look from judged running, as the views are empty if the rig ends up stopped."""

    def __init__(self) -> None:
        self._kept: Json | None = None

    def note(self, monitor: Monitor) -> None:
        due = self._kept is None or monitor.t >= self._kept["t"] + LOOK_EVERY
        if due and not monitor.not_judged():
            self._kept = look(monitor)

    def last_judged(self, monitor: Monitor) -> Json | None:
        return self._kept if monitor.not_judged() else look(monitor)
