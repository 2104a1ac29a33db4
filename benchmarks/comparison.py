"""First warning and false alarms, beside the standard methods: docs/validation/comparison.md."""

import importlib.util
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from benchmarks._peers import DOUBLED, FRAME, PEERS, Flags, Peer
from benchmarks._signals import RATE, cases, read, rig
from benchmarks._tables import median_delay, seconds, table
from shaftwatch.acquisition.simulator import FAINT
from shaftwatch.config.monitoring import Alarms
from shaftwatch.config.schema import Config
from shaftwatch.daemon.events import Event
from shaftwatch.daemon.offline.replay import Replay
from shaftwatch.detectors.tick import Floats

Indices = NDArray[np.intp]

OURS, OUR_DANGER = "shaftwatch, warning", "shaftwatch, danger"
OUR_CHANGE = "shaftwatch, advisory"
METHODS = (OUR_CHANGE, OURS, *PEERS)

LEARNING, ONSET, DEADLINE, HEALTHY = 300, 330, 60, 1800
"""On the simulator, in seconds. A fault that has raised nothing within `DEADLINE` is missed."""
SEEDS = (101, 102, 103)
FAULTS = {
    "Unbalance": ("unbalance", 1),
    "Misalignment": ("misalignment", 1),
    "Looseness": ("looseness", 1),
    "Rub": ("rub", 1),
    "Faint outer race": ("outer_race", FAINT),
    "8 dB quieter": ("level", 0.4),
}


@dataclass
class Outcome:
    warnings: list[float] = field(default_factory=list)
    """Each time that the method's rule was met."""
    alarms: list[list[float]] = field(default_factory=list)
    """When each alarm was raised and cleared. Those that overlap are one."""

    def first(self, onset: float) -> float:
        return min((t for t in self.warnings if t >= onset), default=math.inf)

    def false(self, onset: float) -> int:
        return sum(raised < onset for raised, _ in self.alarms)

    def stood(self, onset: float) -> float:
        return sum(
            min(cleared, onset) - raised for raised, cleared in self.alarms if raised < onset
        )


def compare(samples: Floats, rate: int, learn: float) -> dict[str, Outcome]:
    events: list[Event] = []
    settings = {"learning": {"seconds": learn}, "alarms": {"latch_danger": False}}
    config = Config.model_validate({"machine": "rig", "sample_rate": rate, **settings})
    Replay(config, events.append).run([samples])

    length = round(FRAME * rate)
    frames = samples[:, : samples.shape[1] // length * length].reshape(len(samples), -1, length)
    frames = frames - frames.mean(axis=2, keepdims=True)
    ends = FRAME * np.arange(1, frames.shape[1] + 1)
    known, judged = _share_out(events, ends, learn)
    outcomes = {OURS: _ours(events, "warning", "danger"), OUR_DANGER: _ours(events, "danger")}
    outcomes[OUR_CHANGE] = _advised(events, outcomes[OURS])
    for name, peer in PEERS.items():
        flags = np.zeros(frames.shape[:2], dtype=bool)
        flags[:, judged] = [peer.flag(channel[known], channel[judged]) for channel in frames]
        outcomes[name] = _theirs(peer, flags, ends)
    return outcomes


def _share_out(events: Sequence[Event], ends: Floats, learn: float) -> tuple[Indices, Indices]:
    """The frames that shaftwatch learned from, and the steady ones after them."""
    states = [event for event in events if event["kind"] == "state"]
    steady = np.zeros(len(ends), dtype=bool)
    for state, until in zip(states, [*(s["t"] for s in states[1:]), math.inf], strict=True):
        if state["state"] == "steady":
            steady |= (ends - FRAME >= state["t"]) & (ends <= until)
    stages = {e["state"]: e["t"] for e in reversed(events) if e["kind"] == "baseline"}
    # What came before a dropped baseline was the rig switched off.
    known = steady & (ends > stages.get("dropped", 0)) & (ends <= stages["learned"])
    judged = steady & (ends > stages["learned"])
    return np.flatnonzero(known)[-round(learn / FRAME) :], np.flatnonzero(judged)


def _ours(events: Iterable[Event], *severities: str) -> Outcome:
    outcome, standing = Outcome(), set()
    for event in events:
        if event["kind"] != "alarm" or event["severity"] not in severities:
            continue
        if event["state"] == "raised":
            outcome.warnings.append(event["t"])
            if not standing:
                outcome.alarms.append([event["t"], math.inf])
            standing.add(event["id"])
        else:
            standing.discard(event["id"])
            if not standing:
                outcome.alarms[-1][1] = event["t"]
    return outcome


def _advised(events: Iterable[Event], warned: Outcome) -> Outcome:
    """Advisories count as alarms too. The peers, like them, only say that something has changed."""
    spans: list[list[float]] = []
    for event in events:
        if event["kind"] == "advisory" and event["state"] == "opened":
            spans.append([event["t"], math.inf])
        elif event["kind"] == "advisory" and event["state"] == "closed":
            spans[-1][1] = event["t"]
    return Outcome(
        sorted([*warned.warnings, *(t for t, _ in spans)]), sorted(spans + warned.alarms)
    )


def _theirs(peer: Peer, flags: Flags, ends: Floats) -> Outcome:
    runs = np.lib.stride_tricks.sliding_window_view(flags, peer.frames, axis=1)
    outcome = Outcome(ends[peer.frames - 1 :][runs.all(axis=2).any(axis=0)].tolist())
    clear_delay = Alarms().clear_delay
    for t in outcome.warnings:
        if not outcome.alarms or t > outcome.alarms[-1][1]:
            outcome.alarms.append([t, t])
        outcome.alarms[-1][1] = t + clear_delay
    return outcome


def real() -> None:
    warnings, dangers = {}, {}
    for case, samples, rate in cases():
        outcomes = compare(samples, rate, case["learn"])
        name, length = case["file"].removesuffix(".wav"), samples.shape[1] / rate
        healthy = case.get("no_warning_before")
        warnings[name] = [_cell(outcomes[method], healthy, length) for method in METHODS]
        if healthy := case.get("no_danger_before"):
            dangers[name] = [_cell(outcomes[m], healthy, length) for m in (OUR_DANGER, DOUBLED)]
    if not warnings:
        return
    for title, methods, columns in (
        ("Real recordings: first warning, and false alarms", METHODS, warnings),
        ("Real recordings: first danger, and false ones", (OUR_DANGER, DOUBLED), dangers),
    ):
        table(title, ("Method", *columns), zip(methods, *columns.values(), strict=True))


def _cell(outcome: Outcome, healthy: float | None, length: float) -> str:
    first = seconds(outcome.first(healthy or 0), 1)
    if healthy is None:
        return first
    false = f"{outcome.false(healthy)} false"
    return false if healthy >= length else f"{first}, {false}"


def simulated() -> None:
    def run(seed: int, length: float, **settings: Any) -> dict[str, Outcome]:
        return compare(read(rig(seed=seed, **settings), length), RATE, LEARNING)

    end, judged = LEARNING + HEALTHY, HEALTHY * len(SEEDS)
    healthy = [run(seed, end) for seed in SEEDS]
    faulty = [
        [
            run(seed, ONSET + DEADLINE, faults=[{"kind": k, "size": s, "at": ONSET}])
            for seed in SEEDS
        ]
        for k, s in FAULTS.values()
    ]
    rows = [
        (
            method,
            sum(one[method].false(end) for one in healthy),
            f"{100 * sum(one[method].stood(end) for one in healthy) / judged:.0f} %",
            *(median_delay([one[method].first(ONSET) - ONSET for one in runs]) for runs in faulty),
        )
        for method in METHODS
    ]
    header = "Method", f"False alarms in {judged / 3600:g} h", "Healthy time in alarm", *FAULTS
    table(f"Simulator: false alarms, and the median delay over {len(SEEDS)} seeds", header, rows)


def main() -> None:
    if not all(map(importlib.util.find_spec, ("river", "libspot"))):
        print("The comparison is left out. Install the peers with: pip install -e '.[peers]'\n")
        return
    real()
    simulated()


if __name__ == "__main__":
    main()
