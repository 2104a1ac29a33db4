"""The speed and the memory of `shaftwatch replay`, as a whole process with its defaults."""

import json
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import soundfile

from benchmarks._process import timed
from benchmarks._signals import RECORDINGS
from benchmarks._tables import table
from shaftwatch.acquisition.simulator import Rig
from shaftwatch.config.simulator import SimulatorSettings

CHASSIS_RATE, CHASSIS_CHANNELS, CHASSIS_SECONDS = 25_600, 8, 1800
FLOOR = RECORDINGS.parent / "floor.py"
"""A program that only reads a file and takes its periodograms."""


def row(name: str, seconds: float, *arguments: object) -> list[object]:
    took, peak = timed("replay", *arguments, "--json")
    return [name, f"{took:.1f} s", round(seconds / took), f"{peak:.0f} MB"]


def beside_the_floor(recording: Path) -> None:
    """They take turns, as a shared computer's speed changes from minute to minute."""
    if not FLOOR.is_file():
        print(f"The floor is left out, as {FLOOR} is missing.\n")
        return
    floors, replays = [], []
    for _ in range(3):
        began = time.perf_counter()
        subprocess.run([sys.executable, FLOOR, recording], check=True)
        floors.append(time.perf_counter() - began)
        replays.append(timed("replay", recording, "--json")[0])
    floor, replay = statistics.median(floors), statistics.median(replays)
    cells = [f"{floor:.1f} s", f"{replay:.1f} s", f"{replay / floor:.1f}"]
    table("Two hours, median of three", ["Floor", "Replay", "Ratio"], [cells])


def chassis(folder: str, seconds: int) -> list[object]:
    """Eight channels at 25.6 kHz, as on an NI chassis: four simulated rigs side by side."""
    recording, config = Path(folder, "chassis.wav"), Path(folder, "chassis.yaml")
    seeds = range(CHASSIS_CHANNELS // 2)
    rigs = [Rig(SimulatorSettings(seed=seed), CHASSIS_RATE) for seed in seeds]
    with soundfile.SoundFile(recording, "w", CHASSIS_RATE, CHASSIS_CHANNELS, "FLOAT") as file:
        for _ in range(seconds):
            file.write(np.vstack([rig.read(CHASSIS_RATE)[:2] for rig in rigs]).T)
    channels = [{"name": f"ch{number + 1}"} for number in range(CHASSIS_CHANNELS)]
    channels[0]["role"] = "reference"
    settings = {"machine": "chassis", "sample_rate": CHASSIS_RATE, "channels": channels}
    config.write_text(json.dumps(settings))
    name = f"{seconds / 60:g} min, {CHASSIS_CHANNELS} channels at {CHASSIS_RATE} Hz"
    return row(name, seconds, recording, "--config", config, "--learn", seconds / 3)


def main() -> None:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        short, long = Path(folder, "short.wav"), Path(folder, "long.wav")
        timed("simulate", short, "--seconds", 60)
        timed("replay", short)  # Fills the kernels' cache.
        for hours in (2, 20):
            timed("simulate", long, "--seconds", 3600 * hours)
            rows.append(row(f"{hours} h", 3600 * hours, long))
            if hours == 2:
                beside_the_floor(long)
        long.unlink()
        rows.append(chassis(folder, CHASSIS_SECONDS))
    table("Replay", ["Recording", "Wall time", "Times real time", "Peak memory"], rows)


if __name__ == "__main__":
    main()
