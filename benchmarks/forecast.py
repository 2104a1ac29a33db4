"""How often an incident's range for the time left until `danger` holds."""

import math
from collections.abc import Iterator

import numpy as np

from benchmarks._signals import RATE, cases, read, rig
from benchmarks._tables import table
from shaftwatch.config.schema import Config
from shaftwatch.daemon.events import Event
from shaftwatch.daemon.offline.replay import Replay
from shaftwatch.detectors.tick import Floats

LEARNING, ONSET, GROWING = 60, 70, 600
FAULTS = {"unbalance": 8, "looseness": 4, "rub": 4, "inner_race": 4}
"""The size that each has reached at the end."""
SHAPES = {
    "by equal amounts": lambda share: share,
    "by equal factors": lambda share: 30 ** (share - 1),
    "ever faster": lambda share: 30 ** (share**3 - 1),
}


def verdicts(samples: Floats, rate: int, learn: float) -> list[bool]:
    """For each second with a range, whether it held. One that outlasts the signal is left out."""
    ranges: list[tuple[float, float]] = []
    danger = math.inf

    def note(event: Event) -> None:
        nonlocal danger
        if event["kind"] == "incident" and event["severity"] == "danger":
            danger = min(danger, event["t"])
        left = (replay.monitor.summary.get("incident") or {}).get("time_left")
        if event["kind"] == "trend" and left and math.isinf(danger):
            ranges.append((event["t"] + left[0], event["t"] + left[1]))

    settings = {"machine": "rig", "sample_rate": rate, "learning": {"seconds": learn}}
    replay = Replay(Config.model_validate(settings), note)
    replay.run([samples])
    end = math.inf if math.isfinite(danger) else samples.shape[1] / rate
    return [soonest <= danger <= latest for soonest, latest in ranges if latest < end]


def grown(kind: str, seed: int, shape: str) -> Floats:
    """A rig with a fault whose size follows `shape`."""
    seconds, fault = ONSET + GROWING, {"kind": kind, "size": FAULTS[kind]}
    healthy, faulty = (read(rig(seed=seed, faults=f), seconds) for f in ([], [fault]))
    share = (np.arange(healthy.shape[1]) / RATE - ONSET) / GROWING
    samples: Floats = healthy + (faulty - healthy) * np.where(share > 0, SHAPES[shape](share), 0)
    return samples


def runs() -> Iterator[tuple[str, list[bool]]]:
    for case, samples, rate in cases():
        if "danger_by" in case:
            yield case["file"], verdicts(samples, rate, case["learn"])
    for shape in SHAPES:
        signals = (grown(kind, seed, shape) for seed, kind in enumerate(FAULTS, 201))
        held = [each for samples in signals for each in verdicts(samples, RATE, LEARNING)]
        yield f"{len(FAULTS)} simulated faults that grow {shape}", held


def main() -> None:
    rows = [(name, len(held), f"{np.mean(held):.0%}" if held else "-") for name, held in runs()]
    table("The time left until danger", ("Run", "Seconds with a range", "The range held"), rows)


if __name__ == "__main__":
    main()
