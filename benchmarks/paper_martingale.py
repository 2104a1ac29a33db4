"""The experiments of Wang et al. on simulated speed changes, and the delay after quiet running."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from benchmarks._signals import RATE, read, rig
from benchmarks._tables import seconds, table
from shaftwatch.daemon.offline.arrays import replay
from shaftwatch.detectors.martingale.published import estimate_k
from shaftwatch.detectors.methods import ChangeMartingale
from shaftwatch.detectors.tick import Floats

STREAMS, CHANGES = 30, 3
SPEEDS = (500, 1000, 1900, 3600)
"""Each about twice the last, and so is the vibration."""
HOLD_SECONDS = (1.25, 2.0)
"""5000 to 8000 samples, which suits the paper's best fixed window."""
LEARNING = 5
LEAD_IN = 20
"""The pipeline needs this long to find the rig steady and then learn for `LEARNING`."""
IN_TIME = RATE // 2
"""The first detection within this many samples of a change is correct, and any other is false."""
ALPHAS = (0.92, 1.84, 2.30, 2.50, 2.75, 3.00, 3.22, 3.69, 4.15, 4.61, 5.00)
EPSILONS = (0.92, 0.99)
"""The paper gives none. The first is the default."""
HEADER = ("Precision", "Recall", "F1", "False", "Mean delay")
BY_DIRECTION = ("Recall, faster", "Recall, slower")


@dataclass(frozen=True)
class Stream:
    healthy: Floats
    samples: Floats
    changes: list[tuple[int, bool]]
    """Each one's position, and whether the rig got faster."""


@dataclass(frozen=True)
class Score:
    detections: int
    delays: Floats
    """For each change, in samples; NaN if it was missed."""
    faster: Floats

    @property
    def precision(self) -> float:
        return float(np.isfinite(self.delays).sum() / max(self.detections, 1))

    def cells(self) -> list[object]:
        """Those of `HEADER`, and of `BY_DIRECTION` if there were steps both ways."""
        seen, faster = np.isfinite(self.delays), self.faster > 0
        f1 = 2 * seen.sum() / (self.detections + len(seen))
        shares = [f"{share:.2f}" for share in (self.precision, seen.mean(), f1)]
        delay = round(self.delays[seen].mean()) if seen.any() else ""
        ways = [] if faster.all() else [f"{seen[way].mean():.2f}" for way in (faster, ~faster)]
        return [*shares, self.detections - seen.sum(), delay, *ways]


def stream(seed: int, rising: bool, lead_in: float = LEARNING) -> Stream:
    """A seed gives the same rig and the same times of change in either order."""
    random = np.random.default_rng(seed)
    shuffled = random.permutation(SPEEDS).tolist()
    speeds = sorted(shuffled) if rising else shuffled
    ends = np.cumsum(random.uniform(*HOLD_SECONDS, CHANGES + 1))
    profile = [
        {"at": lead_in + ends[i], "rpm": rpm} for i in range(CHANGES) for rpm in speeds[i : i + 2]
    ]
    source = rig(seed=seed, profile=profile)
    changes = [(round(ends[i] * RATE), speeds[i + 1] > speeds[i]) for i in range(CHANGES)]
    return Stream(read(source, lead_in), read(source, ends[-1]), changes)


def published(one: Stream, **settings: Any) -> list[int]:
    """On the pedestal's channel alone, as the paper has one microphone."""
    martingale = ChangeMartingale(**settings).fit(one.healthy[1])
    return [found.position for found in martingale.update(one.samples[1])]


def changes_in(samples: Floats, learn: float) -> list[float]:
    """The times of the whole pipeline's `change` events."""
    return [e["t"] for e in replay(samples.T, RATE, learn=learn) if e["kind"] == "change"]


def default(one: Stream) -> list[int]:
    times = changes_in(np.hstack([one.healthy, one.samples]), LEARNING)
    return [round(t * RATE) - one.healthy.shape[1] for t in times]


def score(
    streams: Sequence[Stream], detect: Callable[[Stream], list[int]], within: float = IN_TIME
) -> Score:
    detections, outcomes = 0, []
    for one in streams:
        found = detect(one)
        detections += len(found)
        ends = [*(at for at, _ in one.changes[1:]), math.inf]
        for (at, faster), end in zip(one.changes, ends, strict=True):
            delay = min(
                (t - at for t in found if at <= t < min(at + within, end)), default=math.nan
            )
            outcomes.append((delay, faster))
    return Score(detections, *np.array(outcomes).T)


def deafness() -> list[Sequence[object]]:
    rows: list[Sequence[object]] = []
    for quiet in (10, 600, 3600):
        cells: list[object] = [f"{quiet} s"]
        onset = 65 + quiet
        source = rig(seed=1, faults=[{"kind": "level", "size": 2.5, "at": onset}])
        samples = read(source, onset + 300)
        martingale = ChangeMartingale().fit(samples[:, : 60 * RATE].T)
        found = martingale.update(samples[:, 60 * RATE :].T)
        for times in ([60 + one.position / RATE for one in found], changes_in(samples, 60)):
            delay = min((t - onset for t in times if t > onset), default=math.inf)
            cells += [sum(t <= onset for t in times), seconds(delay, 3)]
        rows.append(cells)
    return rows


def experiments(rising: bool) -> None:
    streams = [stream(seed, rising) for seed in range(STREAMS)]
    order, header = ("Rising", HEADER) if rising else ("Shuffled", HEADER + BY_DIRECTION)

    def run(**settings: Any) -> Score:
        return score(streams, partial(published, **settings))

    rows = [(f"Incremental, λ = {t}", *run(threshold=t).cells()) for t in (4, 7, 20, 1000)]
    rows += [
        (f"Fixed, L = {length}, λ = 7", *run(threshold=7, window=length).cells())
        for length in (3000, 5000, 7000)
    ]
    rows += [(f"Incremental, α = 3, ε = {e}", *run(epsilon=e).cells()) for e in EPSILONS]
    longer = [stream(seed, rising, LEAD_IN) for seed in range(STREAMS)]
    rows.append(("Default form", *score(longer, default).cells()))
    table(f"{order} speeds: windows, over {STREAMS * CHANGES} changes", ("Window", *header), rows)
    rows = []
    for epsilon in EPSILONS:
        by_alpha = [run(alpha=alpha, epsilon=epsilon).cells() for alpha in ALPHAS]
        for column, name in enumerate(HEADER[:2]):
            rows.append((f"{name}, ε = {epsilon}", *(cells[column] for cells in by_alpha)))
    table(f"{order} speeds: the adaptive threshold, with K = 2.17", ("α", *ALPHAS), rows)

    # A high threshold is late, so here a detection is correct until the next change.
    def precision(threshold: float) -> float:
        detect = partial(published, threshold=threshold)
        return score(streams, detect, math.inf).precision

    k = estimate_k(precision, [2.0**power for power in range(1, 21)])
    print(f"Equation 12 gives K = {k:.0f} on these streams (paper: 2.17).\n")


def main() -> None:
    experiments(rising=True)
    experiments(rising=False)
    header = "Quiet time", "Published: false changes", "Delay", "Default: false changes", "Delay"
    table("A jump to 2.5 times the level", header, deafness())


if __name__ == "__main__":
    main()
