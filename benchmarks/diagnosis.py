"""What `analyze` says of the real recordings, and how `diagnose` does on the simulator."""

import json
import logging
import time
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from benchmarks._signals import RATE, RECORDINGS, have_recordings, read, rig
from benchmarks._tables import table
from shaftwatch.acquisition.recordings import open_recording
from shaftwatch.acquisition.simulator import BEARING, FAINT
from shaftwatch.acquisition.source import Samples
from shaftwatch.config.loader import load_config
from shaftwatch.config.machine import Bearing
from shaftwatch.config.simulator import Fault
from shaftwatch.daemon.offline.analysis import analyze
from shaftwatch.detectors.diagnosis import Reference, Suspect, defect_orders, diagnose
from shaftwatch.detectors.model import Healthy

SPEEDS = (1000, 1500, 1900, 2400, 2900)
TRIALS = 20
BEARING_FAULTS = tuple(defect_orders(BEARING))
FAULTS = ("unbalance", "misalignment", "looseness", "rub", "oil_whirl", *BEARING_FAULTS)

LABELLED = RECORDINGS.parent / "diagnosis"
GIVEN = ("the speed", "and `bearings`", "and a healthy file")
OUTCOMES = ("right", "bearing", "silent", "wrong")

IMS = Bearing(
    name="ZA-2115", balls=16, ball_diameter=0.331, pitch_diameter=2.815, contact_angle=15.17
)


def names(suspects: Sequence[Suspect]) -> str:
    return ", ".join(suspect.fault for suspect in suspects) or "none"


def fit(samples: Samples, rate: float = RATE) -> Reference:
    return Reference.fit(Healthy(rate, (samples.astype(np.float32),)))


def labelled() -> None:
    """Each file with a nominal speed 2 % off, then its bearings, then a healthy file too."""
    counts: dict[tuple[str, str], Counter[str]] = defaultdict(Counter)
    wrong, speeds = [], Counter[str]()
    for case in json.loads((LABELLED / "cases.json").read_text()):
        file, truth, nominal = case["file"], case["fault"], 1.02 * case["rpm"]
        recording = open_recording(LABELLED / file)
        config = load_config(LABELLED / case["config"]) if "config" in case else None
        tries = {GIVEN[0]: (None, None)} | ({GIVEN[1]: (None, config)} if config else {})
        if "against" in case:
            tries[GIVEN[2]] = open_recording(LABELLED / case["against"]), config
        for given, (against, settings) in tries.items():
            first = names(analyze(recording, against, settings, nominal).suspects[:1])
            outcome = judged(first, truth)
            counts[f"{file.split('-')[0]}: {truth or 'healthy'}", given][outcome] += 1
            if outcome == "wrong":
                wrong.append([f"`{file}`", truth or "healthy", given, first])
        rpm = analyze(recording, None, None, None).speed_rpm
        speeds[
            "null" if not rpm else "right" if abs(rpm / case["rpm"] - 1) < 0.02 else "wrong"
        ] += 1

    def cell(count: Counter[str]) -> str:
        return " / ".join(str(count[outcome]) for outcome in OUTCOMES) if count else ""

    groups = sorted({group for group, _ in counts})
    rows = [[group, *(cell(counts[group, given]) for given in GIVEN)] for group in groups]
    table(f"Labelled recordings: {' / '.join(OUTCOMES)}", ["Recordings", *GIVEN], rows)
    table("The wrong answers", ["Recording", "Truth", "Given", "First suspect"], wrong)
    total = sum(counts.values(), Counter[str]())
    faulty = sum(n.total() for (group, _), n in counts.items() if "healthy" not in group)
    points = (total["right"] + total["bearing"] / 2) / faulty
    print(f"Of {total.total()} tries {total['wrong'] / total.total():.1%} are wrong.")
    print(f"Of the {faulty} on faulty machines, {points:.1%} of the points are won.")
    print(f"The speed, with no nominal one: {dict(speeds)}.\n")


def judged(first: str, truth: str | None) -> str:
    if first == "none":
        return "silent"
    if first == "bearing" and truth in BEARING_FAULTS:
        return "bearing"
    return "right" if first == truth else "wrong"


def long_runs() -> Iterator[list[object]]:
    """Pieces of four seconds that end at these times, against healthy running in the same file."""
    cases = [
        ("ims-test2-bearings-1-3", 2000, [IMS], (0, 120), range(124, 533, 4)),
        ("ims-test2-bearings-1-3", 2000, [IMS], (0, 120), range(536, 981, 4)),
        ("femto-bearing1_2", 1800, [], (0, 35), range(39, 88, 4)),
        ("femto-bearing1_4", 1800, [], (0, 35), range(39, 143, 4)),
        ("femto-bearing1_5", 1800, [], (0, 35), range(39, 247, 4)),
        ("belt-rig-five-starts", 2000, [], (6, 11), range(23, 60, 12)),
    ]
    for name, rpm, bearings, (start, end), moments in cases:
        recording = open_recording(RECORDINGS / f"{name}.wav")
        samples, rate = np.concatenate(list(recording.blocks()), axis=1), round(recording.rate)
        reference = fit(samples[:, start * rate : end * rate], rate)
        pieces = (samples[:, (moment - 4) * rate : moment * rate] for moment in moments)
        found = (diagnose(x, rate, recording.names, rpm, bearings, reference) for x in pieces)
        firsts = Counter(names(suspects[:1]) for suspects in found).most_common()
        said = ", ".join(f"{fault} {count}" for fault, count in firsts)
        yield [f"`{name}.wav`", f"{moments[0] - 4}-{moments[-1]} s", said]


def simulated() -> None:
    cases = {fault: Fault(kind=fault, at=1) for fault in FAULTS}
    cases |= {f"faint {fault}": Fault(kind=fault, at=1, size=FAINT) for fault in BEARING_FAULTS}
    cases["healthy"] = Fault(kind="level", size=1)
    cases |= {f"level × {size}": Fault(kind="level", at=1, size=size) for size in (2.5, 0.4)}
    settings = ("all given", "no geometry", "no baseline")
    firsts = {(case, setting): Counter[str]() for case in cases for setting in settings}
    for trial in range(TRIALS):
        rpm = SPEEDS[trial % len(SPEEDS)]
        reference = fit(read(rig(seed=trial, rpm=1.01 * rpm), 30))
        for case, fault in cases.items():
            samples = read(rig(seed=1000 + trial, rpm=rpm, faults=(fault,)), 5)[:, RATE:]
            given = [([BEARING], reference), ([], reference), ([BEARING], None)]
            for setting, (bearings, healthy) in zip(settings, given, strict=True):
                suspects = diagnose(samples, RATE, ("motor", "pedestal"), rpm, bearings, healthy)
                firsts[case, setting][names(suspects[:1])] += 1

    def tally(case: str, setting: str) -> str:
        counts, truth = firsts[case, setting], cases[case].kind
        outcomes = Counter(judged(first, truth) for first in counts.elements())
        return " / ".join(str(outcomes[outcome]) for outcome in OUTCOMES)

    table(
        f"The simulator, {TRIALS} trials each: {' / '.join(OUTCOMES)}",
        ["Simulated", *settings],
        ([case, *(tally(case, setting) for setting in settings)] for case in cases),
    )


def simulator_speed() -> None:
    source, seconds = rig(), 1800
    began = time.process_time()
    for _ in range(seconds // 60):
        read(source, 60)
    print(f"The simulator runs at {seconds / (time.process_time() - began):.0f} times real time.\n")


def main() -> None:
    logging.getLogger("shaftwatch").setLevel(logging.ERROR)
    if have_recordings():
        labelled()
        header = ["Recording", "Part", "First suspects of its 4 s pieces"]
        table("Long recordings", header, long_runs())
    simulated()
    simulator_speed()


if __name__ == "__main__":
    main()
