"""What `analyze` says of the real recordings, and how `diagnose` does on the simulator."""

import logging
import statistics
import time
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from benchmarks._signals import RATE, RECORDINGS, have_recordings, read, rig
from benchmarks._tables import table
from shaftwatch.acquisition.recordings import open_recording
from shaftwatch.acquisition.simulator import BEARING, FAINT
from shaftwatch.acquisition.source import Samples
from shaftwatch.config.machine import Bearing
from shaftwatch.config.schema import Config
from shaftwatch.config.simulator import Fault
from shaftwatch.daemon.offline.analysis import analyze
from shaftwatch.detectors.diagnosis import Reference, Suspect, defect_orders, diagnose
from shaftwatch.detectors.model import Healthy

SPEEDS = (1000, 1500, 1900, 2400, 2900)
TRIALS = 20
BEARING_FAULTS = tuple(defect_orders(BEARING))
FAULTS = ("unbalance", "misalignment", "looseness", "rub", "oil_whirl", *BEARING_FAULTS)

CWRU = Bearing(name="6205", balls=9, ball_diameter=7.94, pitch_diameter=39.04)
IMS = Bearing(
    name="ZA-2115", balls=16, ball_diameter=0.331, pitch_diameter=2.815, contact_angle=15.17
)
SPECTRAQUEST = Bearing(name="ER-10K", balls=8, ball_diameter=0.3125, pitch_diameter=1.319)
"""Assumed: the usual bearing of this make of rig."""


def names(suspects: Sequence[Suspect]) -> str:
    return ", ".join(suspect.fault for suspect in suspects) or "none"


def fit(samples: Samples, rate: float = RATE) -> Reference:
    return Reference.fit(Healthy(rate, (samples.astype(np.float32),)))


def whole_files() -> Iterator[list[object]]:
    healthy = open_recording(RECORDINGS / "spectraquest-1800rpm-healthy.wav")
    ball = open_recording(RECORDINGS.parent / "formats/118_0.mat", 12000, ["1", "2"])
    cases = [(open_recording(path), None, CWRU) for path in sorted(RECORDINGS.glob("cwru-*"))]
    cases.append((ball, None, CWRU))
    cases += [
        (open_recording(p), healthy, SPECTRAQUEST) for p in sorted(RECORDINGS.glob("spectra*"))
    ]
    for recording, against, bearing in cases:
        known = analyze(recording, against, Config(machine="rig", bearings=(bearing,)), 1800)
        unknown = analyze(recording, against, None, 1800)
        speed = f"{known.speed_rpm:.0f}"
        yield [
            f"`{recording.files[0].name}`",
            speed,
            names(known.suspects),
            names(unknown.suspects),
        ]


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
    settings = ("full", "at the alarm", "no geometry", "no baseline")
    firsts = {(case, setting): Counter[str]() for case in cases for setting in settings}
    costs = []
    for trial in range(TRIALS):
        rpm = SPEEDS[trial % len(SPEEDS)]
        reference = fit(read(rig(seed=trial, rpm=1.01 * rpm), 30))
        for case, fault in cases.items():
            samples = read(rig(seed=1000 + trial, rpm=rpm, faults=(fault,)), 5)
            lasting, sudden = samples[:, RATE:], samples[:, : 2 * RATE]
            given = [
                (lasting, [BEARING], reference),
                (sudden, [BEARING], reference),
                (lasting, [], reference),
                (lasting, [BEARING], None),
            ]
            for setting, (piece, bearings, healthy) in zip(settings, given, strict=True):
                began = time.process_time()
                suspects = diagnose(piece, RATE, ("motor", "pedestal"), rpm, bearings, healthy)
                if piece is sudden:
                    costs.append(time.process_time() - began)
                firsts[case, setting][names(suspects[:1])] += 1

    columns = (*FAULTS, "none")
    table(
        f"First suspect on the simulator, {TRIALS} trials each",
        ["Simulated", *columns],
        ([case, *(firsts[case, "full"][name] or "" for name in columns)] for case in cases),
    )

    def tally(case: str, setting: str) -> str:
        counts, truth = firsts[case, setting], cases[case].kind
        return f"{counts[truth]} / {TRIALS - counts[truth] - counts['none']}"

    table(
        "Right / wrong, with less to go on",
        ["Simulated", *settings[1:]],
        ([case, *(tally(case, setting) for setting in settings[1:])] for case in cases),
    )
    print(f"A diagnosis at an alarm takes {1000 * statistics.median(costs):.1f} ms of CPU.\n")


def simulator_speed() -> None:
    source, seconds = rig(), 1800
    began = time.process_time()
    for _ in range(seconds // 60):
        read(source, 60)
    print(f"The simulator runs at {seconds / (time.process_time() - began):.0f} times real time.\n")


def main() -> None:
    logging.getLogger("shaftwatch").setLevel(logging.ERROR)
    if have_recordings():
        table("Short recordings", ["Recording", "rpm", "With `bearings`", "Without"], whole_files())
        header = ["Recording", "Part", "First suspects of its 4 s pieces"]
        table("Long recordings", header, long_runs())
    simulated()
    simulator_speed()


if __name__ == "__main__":
    main()
