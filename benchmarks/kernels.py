"""The martingale's and the extremes' kernels beside their peers, in samples a second of CPU.

Ours take a tick of 512 samples a call, as in the daemon. The peers take a sample a call, which is
all that they offer. Every figure is for one channel, unless it says otherwise.
"""

import importlib.util
import time
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from benchmarks._signals import RATE, read, rig
from benchmarks._tables import table
from shaftwatch.detectors.extremes.crossings import score
from shaftwatch.detectors.martingale.cusum import ConformalCusum
from shaftwatch.detectors.martingale.published import Parameters, PowerMartingale
from shaftwatch.detectors.tick import Floats, tick_length

PEERS = ("river", "online_cp", "libspot")
TICK = tick_length(RATE)
REPEATS = 5
NEVER = 1e300
"""A threshold that keeps the window growing."""

Step = Callable[[Any], object]


def calls_a_second(step: Step, inputs: Sequence[Any]) -> float:
    start = time.process_time()
    for one in inputs:
        step(one)
    return len(inputs) / (time.process_time() - start)


def best(make: Callable[[], Step], inputs: Sequence[Any]) -> float:
    """The best of a few runs, so that neither compiling nor a busy machine counts."""
    return max(calls_a_second(make(), inputs) for _ in range(REPEATS))


def early_and_late(make: Callable[[], Step], blocks: list[Floats]) -> tuple[float, float]:
    """Samples a second from sample 1e4 on, and from sample 1e8 on."""

    def aged(samples: float) -> Step:
        step = make()
        for i in range(round(samples / TICK)):
            step(blocks[i % len(blocks)])
        return step

    old = aged(1e8)
    return TICK * best(lambda: aged(1e4), blocks), TICK * best(lambda: old, blocks)


def published(channels: int) -> Step:
    return PowerMartingale(Parameters(threshold=NEVER), channels, RATE).push


def default() -> Step:
    martingale = ConformalCusum(np.zeros(1), np.ones(1), NEVER)
    return lambda block: martingale.push(block * block)


def peers(samples: list[float]) -> dict[str, float]:
    import libspot
    import online_cp
    from river.drift import ADWIN

    def spot() -> Step:
        detector = libspot.Spot(1e-4)
        detector.fit(samples[:20_000])
        return detector.step  # type: ignore[no-any-return]

    # online-cp is handed its p-values, so the ranking that our figures include is free to it.
    jumper, mixture = online_cp.SimpleJumper, online_cp.SimpleMixtureMartingale
    p_values = np.random.default_rng(0).random(2000).tolist()
    return {
        "river ADWIN": best(lambda: ADWIN().update, samples),
        "online-cp SimpleJumper": best(lambda: jumper().update, p_values),
        "online-cp SimpleMixture": best(lambda: mixture().update, p_values),
        "libspot": best(spot, samples),
    }


def main() -> None:
    samples = read(rig(), 64)
    samples /= samples.std(axis=1, keepdims=True)
    pairs = [pair.copy() for pair in np.hsplit(samples, samples.shape[1] // TICK)]
    blocks = [pair[1:] for pair in pairs]
    martingales = {
        "Martingale, published": early_and_late(lambda: published(1), blocks),
        "Martingale, published, pairs of samples": early_and_late(lambda: published(2), pairs),
        "Martingale, default": early_and_late(default, blocks),
    }
    mixing, limits = np.ones((1, 1)), np.full((1, 2), 3.5)
    scores = list(np.empty((2, 1)))
    scoring = TICK * best(lambda: lambda block: score(block, mixing, limits, 50, *scores), blocks)

    rows = [(name, *(f"{s / 1e6:.1f}" for s in speeds)) for name, speeds in martingales.items()]
    rows.append(("Extreme-value scoring", f"{scoring / 1e6:.0f}", ""))
    table("Kernels, in millions of updates a second", ("Kernel", "At 1e4", "At 1e8"), rows)

    if all(map(importlib.util.find_spec, PEERS)):
        ours = [min(martingales[f"Martingale, {form}"]) for form in ("published", "default")]
        rows = []
        for name, speed in peers(np.hstack(blocks)[0].tolist()).items():
            against = [scoring] * 2 if name == "libspot" else ours
            rows.append((name, f"{speed:,.0f}", *(f"{own / speed:,.1f}" for own in against)))
        header = "Peer", "Updates a second", "Published form, times as fast", "Default form"
        table("Peers: libspot against the scoring, the others against the martingale", header, rows)
    else:
        print("The peers are left out. Install them with: pip install -e '.[peers]'\n")


if __name__ == "__main__":
    main()
