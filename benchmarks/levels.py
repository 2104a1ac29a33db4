"""Sensor health and `levels`: their margins on real failures and a healthy rig, and their cost."""

import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeVar

import numpy as np

from benchmarks._signals import RATE, cases, read, rig
from benchmarks._steady import trained
from benchmarks._tables import table
from shaftwatch.config.schema import Config
from shaftwatch.detectors.findings import Reading, Severity
from shaftwatch.detectors.frontend.frames import Framer
from shaftwatch.detectors.frontend.health import SensorHealth
from shaftwatch.detectors.levels import Levels
from shaftwatch.detectors.tick import TICKS_PER_SECOND, Floats, Quality, Tick, tick_length

T = TypeVar("T")

CONFIG = Config(machine="benchmark")
SIMULATED_SECONDS = 1200


def cut(samples: Floats) -> list[Floats]:
    length = tick_length(RATE)
    starts = range(0, samples.shape[1] - length + 1, length)
    return [samples[:, at : at + length].copy() for at in starts]


def cleaned(samples: Floats) -> list[Tick]:
    health, framer, ticks = SensorHealth(CONFIG), Framer(RATE, 2), []
    for at, raw in enumerate(cut(samples)):
        seen = health.inspect(raw, at > 0)
        frame = framer.push(seen.samples, seen.quality, at > 0)
        ticks.append(Tick(at * raw.shape[1], seen.samples, seen.quality, at > 0, frame))
    return ticks


def taught(ticks: list[Tick]) -> Levels:
    return trained(Levels, np.hstack([tick.samples for tick in ticks]))


def row(name: str, samples: Floats, learn: int, healthy_until: float) -> list[object]:
    ticks = cleaned(samples)
    learned = (1 + learn) * TICKS_PER_SECOND
    levels = taught(ticks[TICKS_PER_SECOND:learned])
    margins = dict.fromkeys((Severity.WARNING, Severity.DANGER), 0.0)
    crossings = dict.fromkeys(margins, "none")
    for tick in ticks[learned:]:
        for reading in (one for one in levels.update(tick) if isinstance(one, Reading)):
            t, margin, severity = tick.stop / RATE, reading.value / reading.limit, reading.severity
            if t < healthy_until:
                margins[severity] = max(margins[severity], margin)
            if margin >= 1 and crossings[severity] == "none":
                crossings[severity] = f"{t:.1f} s"
    doubted = sum(grade is not Quality.GOOD for tick in ticks for grade in tick.quality)
    cells = [f"{learn} s", *(f"{margin:.2f}" for margin in margins.values()), *crossings.values()]
    return [name, *cells, doubted]


def cost(step: Callable[[T], object], ticks: Sequence[T]) -> float:
    """The least CPU time of several passes, in ms for each second of signal."""
    passes = []
    for _ in range(10):
        began = time.process_time()
        for tick in ticks:
            step(tick)
        passes.append(time.process_time() - began)
    return 1000 * min(passes) * TICKS_PER_SECOND / len(ticks)


def main() -> None:
    simulated, name = read(rig(), SIMULATED_SECONDS), f"simulator, {SIMULATED_SECONDS} s"
    rows = [row(name, simulated, learn, SIMULATED_SECONDS) for learn in (10, 120)]
    for case, samples, _ in cases():
        if "danger_by" in case:
            rows.append(row(case["file"], samples, case["learn"], case["no_danger_before"]))
    margins = ["Healthy margin, warning", "Healthy margin, danger"]
    header = ["Signal", "Learning", *margins, "Over warning", "Over danger", "Ticks not good"]
    table("Margins", header, rows)

    minute = simulated[:, : 60 * RATE]
    ticks, inspect = cleaned(minute), partial(SensorHealth(CONFIG).inspect, joined=True)
    costs = {
        "sensor health": cost(inspect, cut(minute)),
        "levels": cost(taught(ticks).update, ticks),
    }
    header = ["Part", "CPU for a second of two channels"]
    table("Cost", header, [(part, f"{ms:.2f} ms") for part, ms in costs.items()])


if __name__ == "__main__":
    main()
