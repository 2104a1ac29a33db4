"""When a fault is noticed and warned of. See docs/validation/detection.md."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from benchmarks._signals import (
    IMS_HEALTHY,
    IMS_LEARNING,
    MACHINES,
    RATE,
    RECORDINGS,
    VARYING,
    cases,
    ims,
    read,
    rig,
)
from benchmarks._tables import median_delay, seconds, table
from shaftwatch.acquisition.simulator import BEARING, FAINT
from shaftwatch.daemon.events import Event
from shaftwatch.daemon.offline.arrays import replay
from shaftwatch.detectors.tick import Floats

WITH_FORMS = ("spectrum", "martingale", "wavelet", "extremes")
DETECTORS = (*WITH_FORMS, "levels")
NAMES = [f"`{name}`" for name in DETECTORS]
FIRSTS = (*NAMES, "`danger`", "`change`")
STAGES = ("Advisory", "Incident", "Danger")

LEARNING, ONSET, DEADLINE, HEALTHY = 120, 135, 45, 1800
"""On the simulator, in seconds. A fault that has raised nothing within `DEADLINE` is missed."""
MACHINE = {"shaft": {"rpm": 1900}, "bearings": [BEARING]}
SEEDS = (1, 2, 3)
FAULTS: dict[str, dict[str, Any]] = {
    "Unbalance": {"kind": "unbalance"},
    "Looseness": {"kind": "looseness"},
    "Rub": {"kind": "rub"},
    "Outer race": {"kind": "outer_race"},
    "Faint outer race": {"kind": "outer_race", "size": FAINT},
    "Faint inner race": {"kind": "inner_race", "size": FAINT},
    "Faint cage": {"kind": "cage", "size": FAINT},
    "2.5 times as loud": {"kind": "level", "size": 2.5},
    "8 dB quieter": {"kind": "level", "size": 0.4},
}
INTERMITTENT, LONG_PATIENCE = {"kind": "rub", "lasts": 0.3, "every": 10}, 300
KNOCKS = [
    {"kind": "hammer", "at": 200, "blows": 3, "every": 300},
    {"kind": "door", "at": 350, "every": 300},
]


def play(samples: Floats, learn: float, rate: float = RATE, **config: Any) -> list[Event]:
    """Every change warns, so that each detector shows when it notices one."""
    return replay(
        samples.T, rate, {"alarms": {"warn_on": "change"}, **config}, learn=learn, trend=True
    )


def stages(events: Sequence[Event], since: float = 0) -> tuple[list[float], str]:
    """The times for the columns of `STAGES`, and why it warned."""
    alarms = [alarm for alarm in raised(events) if alarm["severity"] != "fault"]
    groups = [
        [event for event in events if event["kind"] == "advisory" and event["state"] != "closed"],
        alarms,
        [alarm for alarm in alarms if alarm["severity"] == "danger"],
    ]
    times = [min((e["t"] for e in group if e["t"] >= since), default=math.inf) for group in groups]
    return times, alarms[0].get("why", alarms[0]["severity"]) if alarms else "-"


def raised(events: Sequence[Event]) -> list[Event]:
    return [event for event in events if event["kind"] == "alarm" and event["state"] == "raised"]


def firsts(events: Sequence[Event], since: float = 0) -> list[float]:
    """The times for the columns of `FIRSTS`. A start or a stop is not counted as a change."""
    alarms = raised(events)
    warnings = [alarm for alarm in alarms if alarm["severity"] == "warning"]
    groups = [
        *([alarm for alarm in warnings if alarm["detector"] == name] for name in DETECTORS),
        [alarm for alarm in alarms if alarm["severity"] == "danger"],
        [event for event in events if event["kind"] == "change" and event["state"] == "steady"],
    ]
    return [min((e["t"] for e in group if e["t"] >= since), default=math.inf) for group in groups]


def margins(events: Sequence[Event], until: float = math.inf) -> list[str]:
    """Each detector's highest evidence, as a share of its limit."""
    seen = [e["margins"] for e in events if e["kind"] == "trend" and e["t"] < until]
    return [f"{max(one[name] for one in seen if name in one):.2f}" for name in DETECTORS]


def real_recordings() -> Iterator[list[object]]:
    for folder in (RECORDINGS, MACHINES):
        for case, samples, rate in cases(folder):
            if {"warning_by", "danger_by", "no_warning_before"} & set(case):
                config = folder / case["config"] if "config" in case else None
                events = replay(samples.T, rate, config, learn=case["learn"])
                faults = sum(alarm["severity"] == "fault" for alarm in raised(events))
                times, why = stages(events)
                name = case["file"].removesuffix(".wav") + (", with its config" if config else "")
                yield [name, *(seconds(t, 0) for t in times), why, faults]


def learning_periods(samples: Floats) -> None:
    published = {name: {"form": "published"} for name in WITH_FORMS if name != "martingale"}
    trials = [(f"{learn} s", learn, {}) for learn in (10, 30, 60, IMS_LEARNING, 300)]
    trials.append((f"{IMS_LEARNING} s, published forms", IMS_LEARNING, published))
    rows = []
    for name, learn, detectors in trials:
        events = play(samples, learn, detectors=detectors)
        pairs = zip(firsts(events), margins(events, IMS_HEALTHY), strict=False)
        rows.append([name, *(f"{seconds(t, 0)} ({margin})" for t, margin in pairs)])
    table("IMS: first warning (highest healthy margin)", ["Learning", *NAMES], rows)


def delays(fault: Mapping[str, Any], deadline: float, **settings: Any) -> list[str]:
    runs = []
    for seed in SEEDS:
        onset = ONSET + 0.3 * seed  # At different places in a frame.
        source = rig(seed=seed, faults=[{**fault, "at": onset}], **settings)
        samples = read(source, onset + deadline)
        events = play(samples, LEARNING)
        if early := [alarm for alarm in raised(events) if alarm["t"] < onset]:
            print(f"Seed {seed} alarmed before its fault: {early[0]['message']}\n")
        warned = stages(replay(samples.T, RATE, MACHINE, learn=LEARNING), onset)[0][1]
        runs.append([t - onset for t in (*firsts(events, onset), warned)])
    return [median_delay(column) for column in zip(*runs, strict=True)]


def simulated_faults() -> None:
    rows = [[name, *delays(fault, DEADLINE)] for name, fault in FAULTS.items()]
    rows.append(["Rub for 0.3 s in every 10 s", *delays(INTERMITTENT, LONG_PATIENCE)])
    table(f"Steady rig: median delay over {len(SEEDS)} seeds", ["Fault", *FIRSTS, "Warning"], rows)
    names = "Unbalance", "Looseness", "Faint outer race", "2.5 times as loud"
    rows = [[name, *delays(FAULTS[name], DEADLINE, **VARYING)] for name in names]
    table("The same with wandering speed and load", ["Fault", *FIRSTS, "Warning"], rows)


def healthy_rigs() -> Iterator[list[object]]:
    rigs = {"Steady": {}, "With knocks": {"knocks": KNOCKS}, "Wandering speed and load": VARYING}
    for seed, (name, settings) in enumerate(rigs.items(), 11):
        events = play(read(rig(seed=seed, drift=0.03, **settings), LEARNING + HEALTHY), LEARNING)
        changes = sum(event["kind"] == "change" for event in events)
        yield [name, *margins(events), len(raised(events)), changes]


def main() -> None:
    if (samples := ims()) is not None:
        table(
            "Real recordings: first alarms",
            ["Recording", *STAGES, "Why", "Faults"],
            real_recordings(),
        )
        learning_periods(samples)
    simulated_faults()
    header = ["Rig", *NAMES, "Alarms", "Changes"]
    table(f"Highest margin in {HEALTHY // 60} healthy minutes", header, healthy_rigs())


if __name__ == "__main__":
    main()
