"""Sensor health and `levels`: their margins on real failures and a healthy rig, and their cost."""

import json
import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import TypeVar

import numpy as np
import soundfile

from shaftwatch.acquisition.simulator import Rig
from shaftwatch.config.schema import Config
from shaftwatch.config.simulator import SimulatorSettings
from shaftwatch.detectors.findings import Reading, Severity
from shaftwatch.detectors.frames import Framer
from shaftwatch.detectors.health import SensorHealth
from shaftwatch.detectors.levels import Levels
from shaftwatch.detectors.model import Healthy
from shaftwatch.detectors.tick import TICKS_PER_SECOND, Floats, Quality, Tick, tick_length

T = TypeVar("T")

RECORDINGS = Path(__file__).parents[2] / "shared" / "recordings"
CONFIG = Config(machine="benchmark")
RATE = round(CONFIG.sample_rate)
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


def trained(ticks: list[Tick]) -> Levels:
    groups = (ticks[at : at + 64] for at in range(0, len(ticks), 64))
    stretches = tuple(np.hstack([t.samples for t in group], dtype=np.float32) for group in groups)
    levels = Levels(CONFIG)
    levels.use(levels.fit(Healthy(RATE, stretches)))
    return levels


def row(name: str, samples: Floats, learn: int, healthy_until: float) -> str:
    ticks = cleaned(samples)
    learned = (1 + learn) * TICKS_PER_SECOND
    levels = trained(ticks[TICKS_PER_SECOND:learned])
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
    return f"| {name} | {' | '.join(cells)} | {doubted} |"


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
    print(
        "| Signal | Learning | Healthy margin, warning | Healthy margin, danger "
        "| Over warning | Over danger | Ticks not good |\n|---|---|---|---|---|---|---|"
    )
    simulated = Rig(SimulatorSettings()).read(SIMULATED_SECONDS * RATE)[:2]
    for learn in 10, 120:
        print(row(f"simulator, {SIMULATED_SECONDS} s", simulated, learn, SIMULATED_SECONDS))
    if RECORDINGS.exists():
        for case in json.loads((RECORDINGS / "cases.json").read_text()):
            if "danger_by" in case:
                samples = soundfile.read(RECORDINGS / case["file"])[0].T
                print(row(case["file"], samples, case["learn"], case["no_danger_before"]))
    else:
        print("\nThe real recordings are left out: ../shared/recordings is missing.")

    minute = simulated[:, : 60 * RATE]
    ticks, inspect = cleaned(minute), partial(SensorHealth(CONFIG).inspect, joined=True)
    print("\n| Part | CPU for a second of two channels |\n|---|---|")
    print(f"| sensor health | {cost(inspect, cut(minute)):.2f} ms |")
    print(f"| levels | {cost(trained(ticks).update, ticks):.2f} ms |")


if __name__ == "__main__":
    main()
