"""The verdict on a baseline: its velocity zone, and any fault that was there while learning."""

from bisect import bisect
from collections.abc import Sequence
from typing import Any

import numpy as np

from shaftwatch.config.machine import Channel
from shaftwatch.config.schema import Config
from shaftwatch.daemon.pipeline.incident.tally import Suspect
from shaftwatch.daemon.pipeline.incident.words import named
from shaftwatch.detectors.frontend.velocity import (
    SLOW_BAND,
    USUAL_BAND,
    Band,
    VelocityMeter,
    takes_in,
    velocity_band,
)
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
    rpm = 60 * float(np.median([motion.speed.mean() for motion in healthy.motions]))
    band = velocity_band(config, rpm)
    channel, velocity, zone = None, None, None
    sentences = []
    if config.in_g and (roughest := _roughest(healthy, config, band)):
        sensor, velocity = roughest
        channel, bounds = sensor.name, config.limits_of(sensor).zones
        over = "" if band == USUAL_BAND else f" over {band[0]:g}-{band[1]:g} Hz"
        level = f"Its velocity{over} is {config.shown(velocity, 'mm/s', 2)} on {channel}"
        if not bounds:
            sentences.append(f"{level}; a `machine_class` would give its zone.")
        elif not takes_in(band, rpm):
            sentences.append(
                f"{level}, but it has no zone, as 1X at {rpm / 60:.3g} Hz lies outside "
                "`velocity_band`."
            )
        elif not (diagnoses or config.shaft.rpm) and _worse_if_slow(
            healthy, config, velocity, bounds
        ):
            sentences.append(f"{level}, with more below 10 Hz; `shaft.rpm` would give its zone.")
        else:
            zone = list(ZONES)[bisect(bounds, velocity)]
            sentences.append(f"{level}, which is zone {zone}: {ZONES[zone]}.")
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
    """The suspects that most of the diagnoses name. A knock shows in only one."""
    found: dict[str, list[Suspect]] = {}
    for diagnosis in diagnoses:
        for suspect in diagnosis:
            found.setdefault(suspect["fault"], []).append(suspect)
    oftenest = sorted(found.values(), key=len, reverse=True)
    return [alike[-1] for alike in oftenest if 2 * len(alike) > len(diagnoses)]


def _roughest(healthy: Healthy, config: Config, band: Band) -> tuple[Channel, float] | None:
    """The channel in the worst zone, or with the highest velocity RMS; and that in mm/s.

    None if no stretch is long enough.
    """
    meter = VelocityMeter(healthy.rate, len(config.vibration), band)
    if not len(frames := np.concatenate([meter.of(piece) for piece in healthy])):
        return None
    velocities = np.median(frames, axis=0)

    def roughness(row: int) -> tuple[int, float]:
        zones = config.limits_of(config.vibration[row]).zones
        return bisect(zones, velocities[row]) if zones else -1, velocities[row]

    row = max(range(len(velocities)), key=roughness)
    return config.vibration[row], float(velocities[row])


def _worse_if_slow(
    healthy: Healthy, config: Config, velocity: float, bounds: Sequence[float]
) -> bool:
    """Whether a shaft of unknown speed would be in a worse zone, were it a slow one."""
    slow = _roughest(healthy, config, velocity_band(config, 60 * SLOW_BAND[0]))
    return slow is not None and bisect(bounds, slow[1]) > bisect(bounds, velocity)
