"""What a baseline shows by itself. Nothing else could tell of a fault that was there all along."""

from bisect import bisect
from collections.abc import Sequence
from typing import Any

import numpy as np

from shaftwatch.config.schema import Config
from shaftwatch.daemon.pipeline.incident.tally import Suspect
from shaftwatch.daemon.pipeline.incident.words import named
from shaftwatch.detectors.frontend.frames import Framer
from shaftwatch.detectors.frontend.meter import velocity_weights
from shaftwatch.detectors.model import Healthy

ZONES = {
    "A": "as on a new machine",
    "B": "fit for long running",
    "C": "too rough for long running",
    "D": "rough enough to do damage",
}


def verdict(
    healthy: Healthy, config: Config, diagnoses: Sequence[Sequence[Suspect]]
) -> dict[str, Any]:
    """`diagnoses` are of several stretches of `healthy`, each made with no reference."""
    suspects = _in_most(diagnoses)
    channel, velocity, zone = None, None, None
    sentences = []
    if config.in_g:
        channel, velocity = _roughest(healthy, config)
        level = f"Its velocity is {velocity:.2g} mm/s on {channel}"
        if bounds := config.detectors.levels.limits.zones:
            zone = list(ZONES)[bisect(bounds, velocity)]
            sentences.append(f"{level}, which is zone {zone}: {ZONES[zone]}.")
        else:
            sentences.append(f"{level}; a `machine_class` would give its zone.")
    if suspects:
        sentences.append(f"It already shows signs of {named(suspects)}, so check the machine.")
    elif diagnoses:
        sentences.append("By itself it shows no sign of a fault.")
    else:
        sentences.append("It could not be examined for faults, which takes a known speed.")
    return {
        "suspects": suspects,
        "velocity": velocity and round(velocity, 3),
        "channel": channel,
        "zone": zone,
        "message": " ".join(sentences),
    }


def _in_most(diagnoses: Sequence[Sequence[Suspect]]) -> list[Suspect]:
    """A fault that was there all along shows in most stretches, and a knock in one."""
    found: dict[str, list[Suspect]] = {}
    for diagnosis in diagnoses:
        for suspect in diagnosis:
            found.setdefault(suspect["fault"], []).append(suspect)
    oftenest = sorted(found.values(), key=len, reverse=True)
    return [alike[-1] for alike in oftenest if 2 * len(alike) > len(diagnoses)]


def _roughest(healthy: Healthy, config: Config) -> tuple[str, float]:
    """The channel with the highest velocity RMS, and that velocity in mm/s."""
    framer = Framer(healthy.rate, len(config.vibration))
    frames = np.concatenate([framer.frames(piece) for piece in healthy])
    velocities = np.sqrt(np.median(frames @ velocity_weights(framer.frequencies), axis=0))
    row = int(np.argmax(velocities))
    return config.vibration[row].name, float(velocities[row])
