"""The signals that are measured on: the simulated rig, and real recordings beside the checkout."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import soundfile

from shaftwatch.acquisition.simulator import Rig
from shaftwatch.config.simulator import SimulatorSettings
from shaftwatch.detectors.tick import Floats

RATE = 4096
RECORDINGS = Path(__file__).parents[2] / "shared" / "recordings"
MACHINES = RECORDINGS.parent / "machines"
IMS_LEARNING, IMS_HEALTHY = 120, 500
VARYING: dict[str, Any] = {
    "wander": {"share": 0.1, "period": "3min"},
    "load": {"levels": [{"dwell": 50}, {"dwell": 30, "noise_db": 6, "lines_db": 3}], "ramp": 2},
}
"""A compressor on a variable-speed drive."""


def rig(**settings: Any) -> Rig:
    return Rig(SimulatorSettings(**settings), RATE)


def read(source: Rig, seconds: float) -> Floats:
    """The two accelerometers."""
    return source.read(round(seconds * RATE))[:2]


def have_recordings() -> bool:
    """Says so if they are missing."""
    if not RECORDINGS.is_dir():
        print(f"The real recordings are left out, as {RECORDINGS} is missing.\n")
    return RECORDINGS.is_dir()


def cases(folder: Path = RECORDINGS) -> Iterator[tuple[dict[str, Any], Floats, int]]:
    """What each real recording must give, with its samples and its rate."""
    if have_recordings():
        for case in json.loads((folder / "cases.json").read_text()):
            samples, rate = soundfile.read(folder / case["file"])
            yield case, samples.T, rate


def ims() -> Floats | None:
    if not have_recordings():
        return None
    samples: Floats = soundfile.read(RECORDINGS / "ims-test2-bearings-1-3.wav")[0].T
    return samples - samples.mean(axis=1, keepdims=True)
