"""Runs one detector by itself over a steady signal."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from benchmarks._signals import IMS_HEALTHY, IMS_LEARNING, RATE, ims, read, rig
from benchmarks._tables import seconds, table
from shaftwatch.config.schema import Config
from shaftwatch.detectors.base import SteadyDetector
from shaftwatch.detectors.findings import Change, Reading
from shaftwatch.detectors.model import Healthy
from shaftwatch.detectors.tick import Floats, Quality, Tick, tick_length

D = TypeVar("D", bound=SteadyDetector[Any])


def trained(kind: type[D], samples: Floats, **settings: Any) -> D:
    detector = kind(Config.model_validate({"machine": "rig", "detectors": {kind.name: settings}}))
    starts = range(0, samples.shape[1], 8 * RATE)
    stretches = tuple(samples[:, at : at + 8 * RATE].astype(np.float32) for at in starts)
    detector.use(detector.fit(Healthy(RATE, stretches)))
    return detector


def ticks(samples: Floats, start: int = 0) -> Iterator[Tick]:
    length, quality = tick_length(RATE), (Quality.GOOD,) * len(samples)
    for at in range(0, samples.shape[1] - length + 1, length):
        yield Tick(start + at, samples[:, at : at + length].copy(), quality)


@dataclass
class Watch:
    """What a detector has said so far. Times are in seconds."""

    detector: SteadyDetector[Any]
    position: int = 0
    changes: list[float] = field(default_factory=list)
    margin: float = 0.0
    """The highest reading, over its limit."""
    first_over: float = math.inf
    first_held: float = math.inf
    """When a reading had first been over its limit for the warning delay."""
    _since: dict[tuple[str, str], float] = field(default_factory=dict)

    @property
    def now(self) -> float:
        return self.position / RATE

    def feed(self, samples: Floats) -> None:
        for tick in ticks(samples, self.position):
            self.position = tick.stop
            for finding in self.detector.update(tick):
                if isinstance(finding, Change):
                    self.changes.append(self.now)
                elif isinstance(finding, Reading):
                    self._weigh(finding)

    def _weigh(self, reading: Reading) -> None:
        key = reading.channel, reading.measure
        self.margin = max(self.margin, reading.value / reading.limit)
        if reading.value < reading.limit:
            self._since.pop(key, None)
            return
        self.first_over = min(self.first_over, self.now)
        held = self.now - self._since.setdefault(key, self.now)
        if held >= self.detector.config.alarms.warning_delay:
            self.first_held = min(self.first_held, self.now)


def default_form(kind: type[D], faults: Sequence[tuple[str, float]], changes: bool = False) -> None:
    """Print how the default form does on healthy rigs, on simulated faults and on IMS.

    Each table's last column is about changes, and is left out for a detector that gives none.
    """
    columns = slice(None if changes else -1)
    rows: list[Sequence[object]] = []
    for learning in (10, 60):
        source = rig(seed=learning, drift=0.03)
        watch = Watch(trained(kind, read(source, learning)))
        for _ in range(120):
            watch.feed(read(source, 60))
        name, warning = "Simulated, 2 h with 3 % drift", seconds(watch.first_held, 0)
        rows.append((name, f"{learning} s", f"{watch.margin:.2f}", warning, len(watch.changes)))
    if (samples := ims()) is not None:
        learned, healthy = IMS_LEARNING * RATE, IMS_HEALTHY * RATE
        watch = Watch(trained(kind, samples[:, :learned]), learned)
        watch.feed(samples[:, learned:healthy])
        margin, false = f"{watch.margin:.2f}", len(watch.changes)
        watch.feed(samples[:, healthy:])
        name = f"IMS, healthy until {IMS_HEALTHY} s"
        rows.append((name, f"{IMS_LEARNING} s", margin, seconds(watch.first_held, 0), false))
    header = ["Signal", "Learning", "Highest healthy margin", "Warning", "Changes while healthy"]
    table("Default form: healthy running", header[columns], [row[columns] for row in rows])

    rows = []
    for fault, size in faults:
        delays = []
        for seed in range(10):
            at = 70 + seed / 80  # At ten places in a tick.
            source = rig(seed=seed, faults=[{"kind": fault, "size": size, "at": at}])
            watch = Watch(trained(kind, read(source, 60)), 60 * RATE)
            watch.feed(read(source, 30))
            delays.append((watch.first_over - at, min(watch.changes, default=math.inf) - at))
        over, change = np.sort(delays, axis=0).T
        rows.append((f"{fault} {size:g}", *map(seconds, (over[5], over[-1], change[-1]))))
    header = ["Fault and size", "Over the limit, median", "Slowest", "Change, slowest"]
    title = "Default form: delay over ten seeds, within 20 s"
    table(title, header[columns], [row[columns] for row in rows])
