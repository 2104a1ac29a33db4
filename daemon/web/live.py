"""The data for the live page, computed on request from the daemon's state."""

import threading
import time
from collections.abc import Mapping
from contextlib import suppress

import numpy as np

from shaftwatch.acquisition.ring import Ring
from shaftwatch.config.errors import StorageError
from shaftwatch.config.paths import state_dir
from shaftwatch.config.schema import Config
from shaftwatch.daemon.events import Event
from shaftwatch.daemon.storage.captures import time_of
from shaftwatch.daemon.web import figures, history
from shaftwatch.daemon.web.figures import EVERY_SAMPLE, Json
from shaftwatch.daemon.web.record import Record
from shaftwatch.daemon.web.view import DaemonView
from shaftwatch.detectors.frontend.frames import Framer
from shaftwatch.detectors.tick import Floats

SPANS = (300, 3600, 86_400, 30 * 86_400)
"""The seconds of history that the page offers."""
HISTORY_POINTS = 300
SAME_VIEWS = 0.5
"""Seconds for which the detectors' views are cached, for pages on different channels."""


class Live:
    """The page's answers. `plots`, `history` and `captures` may be called concurrently."""

    def __init__(self, daemon: DaemonView, latest: Mapping[str, Event]) -> None:
        self._daemon, self._latest = daemon, latest
        self.record = Record(state_dir(daemon.config))
        self._waterfall = _Waterfall(daemon.ring)
        self._views: tuple[float, dict[str, Json]] = -SAME_VIEWS, {}
        self._plotting = threading.Lock()

    def status(self) -> Json:
        monitor, heartbeat = self._daemon.monitor_view, self._latest.get("heartbeat", {})
        return {
            **monitor.status(),
            "machine": figures.describe(monitor.config),
            "alive": self._daemon.alive(),
            "spans": SPANS,
            "last_seq": heartbeat.get("last_seq") or 0,
        }

    def plots(self, name: str) -> Json:
        with self._plotting:
            monitor, ring = self._daemon.monitor_view, self._daemon.ring
            if time.monotonic() > self._views[0] + SAME_VIEWS:
                self._views = time.monotonic(), monitor.detector_plots()
            config, recent, fine = monitor.config, monitor.waveform(), monitor.fine_spectra()
            if self._waterfall.ring is not ring:
                self._waterfall = _Waterfall(ring)
            channel = figures.of_channel(self._views[1], recent, config, name, EVERY_SAMPLE)
            channel["fine"] = fine.of(name)
            channel["waterfall"] = self._waterfall.of(name, config)
            # While the speed moves, a spectrum's lines are not where the latest speed puts them.
            holds = channel["fine"] and channel["fine"]["speed_rpm"]
            rpm = monitor.speed_rpm if holds else None
            return {"speed_rpm": rpm, "time": time.time(), "channel": channel}

    def history(self, span: int) -> Json:
        """The trends and notes of the last `span` seconds. Times count from `origin`, now."""
        now = time.time()
        points = self._daemon.trends.read(now - span, now, HISTORY_POINTS + 1)
        width = points[0]["seconds"] if points else 1
        times: list[float] = []
        rows: list[history.Row] = []
        for point in points:
            t = round(point["time"] + width / 2 - now, 1)
            # One point may be missing with no gap, as signal and clock do not keep step.
            if times and t > times[-1] + 2.5 * width:
                times.append(t - width)
                rows.append({})
            times.append(t)
            rows.append(history.row(point) | {("steady",): point["state"] == "steady"})
        notes: list[Json] = []
        with suppress(StorageError):  # An unreadable journal raises its own alarm.
            notes = [{**note, "t": note["at"] - now} for note in self.record.notes(now - span)]
        return {"origin": now, "history": history.columns(times, rows, width), "notes": notes}

    def captures(self) -> list[Json]:
        """The stored captures, latest first."""
        known: dict[str, Event] = {}
        with suppress(StorageError):
            known = self.record.captures()
        names = reversed(self._daemon.captures.names())
        return [{"file": name, "time": time_of(name), **known.get(name, {})} for name in names]


class _Waterfall:
    """The ring's spectrum, second by second. A row is kept for as long as the ring has it."""

    def __init__(self, ring: Ring) -> None:
        self.ring = ring
        self._rows: dict[str, dict[int, Floats]] = {}

    def of(self, name: str, config: Config) -> Json | None:
        second, framer = round(config.sample_rate), Framer(config.sample_rate, 1)
        index, known = [c.name for c in config.channels].index(name), self._rows.get(name, {})

        def row(at: int) -> Floats:
            samples = self.ring.copy(at * second, (at + 1) * second)[index : index + 1]
            with np.errstate(invalid="ignore", over="ignore"):
                return figures.bands(framer.frames(samples - samples.mean())[:, 0].mean(axis=0))

        now = self.ring.head // second
        held = range(max(now - self.ring.capacity // second + 1, 0), now)
        rows = self._rows[name] = {at: known[at] if at in known else row(at) for at in held}
        times = [at + 0.5 - now for at in held]
        return figures.waterfall(list(rows.values()), times, config.sample_rate)
