"""False alarms, advisories, memory and delays over simulated days, with the default settings.

`python -m benchmarks.endurance DAYS` runs for another time than a week.
"""

import os
import sys
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor

from benchmarks._process import megabytes
from benchmarks._signals import VARYING
from benchmarks._tables import table
from shaftwatch.acquisition.simulator import Rig
from shaftwatch.acquisition.source import Samples
from shaftwatch.config.schema import Config
from shaftwatch.config.simulator import SimulatorSettings
from shaftwatch.daemon.events import Event
from shaftwatch.daemon.offline.replay import Replay

RATE, HOUR, DAY = 4096, 3600, 86400
SHIFT = [(0, 1900), (3.5 * HOUR, 1900), (3.5 * HOUR + 20, 0), (4 * HOUR - 20, 0), (4 * HOUR, 1900)]
"""Repeats: three and a half hours of running, then a stop. There is no tachometer."""
FAULTS = {"looseness": 1, "level": 2.5}
"""Each lasts `LASTING` seconds, one after the other, in minute 5 and again on the last day."""
APART, LASTING = 120, 20


def play(seconds: float, learn: float, **rig: object) -> tuple[list[Event], list[float]]:
    """The events but for trends, and the process's MB at the end of each day."""
    events: list[Event] = []
    memory: list[float] = []
    source = Rig(SimulatorSettings.model_validate({"drift": 0.03, **rig}))

    def blocks() -> Iterator[Samples]:
        for second in range(4, round(seconds) + 1, 4):
            yield source.read(4 * RATE)[:2]
            if second % DAY == 0:
                memory.append(megabytes(os.getpid()))

    settings = {"learning": {"seconds": learn}, "alarms": {"latch_danger": False}}
    config = Config.model_validate({"machine": "rig", **settings})
    Replay(config, lambda e: None if e["kind"] == "trend" else events.append(e)).run(blocks())
    return events, memory


def times(events: list[Event], kind: str, state: str) -> list[float]:
    return [event["t"] for event in events if (event["kind"], event.get("state")) == (kind, state)]


def steady_hours() -> list[list[object]]:
    rows = []
    for seed, learn in enumerate((10, 30, 120, 120, 600, 600), start=1):
        events, _ = play(4 * HOUR, learn, seed=seed)
        alarms, changes = times(events, "alarm", "raised"), times(events, "change", "steady")
        advisories = times(events, "advisory", "opened")
        rows.append([seed, f"{learn} s", 4, len(alarms), len(advisories), len(changes)])
    return rows


def shifts(days: int, **rig: object) -> list[list[object]]:
    starts = {"minute 5": 300, f"day {days}": days * DAY - 2 * HOUR}
    faults = [
        {"kind": kind, "size": size, "at": start + APART * n, "until": start + APART * n + LASTING}
        for start in starts.values()
        for n, (kind, size) in enumerate(FAULTS.items())
    ]
    profile = [{"at": at, "rpm": rpm} for at, rpm in SHIFT]
    events, memory = play(days * DAY, 240, profile=profile, repeat=True, faults=faults, **rig)
    alarms, advisories = times(events, "alarm", "raised"), times(events, "advisory", "opened")
    onsets = [fault["at"] for fault in faults]

    def outside_faults(moments: list[float]) -> int:
        return sum(not any(0 < t - at < 30 for at in onsets) for t in moments)

    def delay(moments: list[float], at: float) -> str:
        return next((f"{t - at:.1f} s" for t in moments if 0 < t - at < 30), "none")

    names = [f"Advisory and alarm, `{kind}`, {when}" for when in starts for kind in FAULTS]
    return [
        ["Stops", len(times(events, "state", "stopped"))],
        ["Baselines learned", len(times(events, "baseline", "learned"))],
        ["False alarms", outside_faults(alarms)],
        ["Advisories in healthy running", outside_faults(advisories)],
        *(
            [name, f"{delay(advisories, at)}, {delay(alarms, at)}"]
            for name, at in zip(names, onsets, strict=True)
        ),
        ["Memory after each day", f"{', '.join(f'{mb:.0f}' for mb in memory)} MB"],
    ]


def main() -> None:
    days = int(sys.argv[1]) if sys.argv[1:] else 7
    with ProcessPoolExecutor(2) as pool:
        steady, varying = pool.submit(shifts, days), pool.submit(shifts, days, **VARYING)
        hours = pool.submit(steady_hours)
        columns = ["Seed", "Learning", "Hours", "Alarms", "Advisories", "Changes"]
        table("Steady running", columns, hours.result())
        table(f"{days} days", ["Figure", "Result"], steady.result())
        table(f"{days} days of wandering speed and load", ["Figure", "Result"], varying.result())


if __name__ == "__main__":
    main()
