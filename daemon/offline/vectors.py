"""1X and 2X of steady running as vectors, and a vector in the units that analysts use."""

import cmath
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from shaftwatch.config.fields import MM_PER_S
from shaftwatch.config.schema import Config
from shaftwatch.detectors.diagnosis.survey import survey
from shaftwatch.detectors.frontend.velocity import GRAVITY
from shaftwatch.detectors.signature.phasors import Phasors
from shaftwatch.detectors.tick import Floats, Rotation

TURNS = 16
"""A vector is taken over this many turns at a time."""


class Vectors(NamedTuple):
    times: Floats
    """In seconds from the first sample."""
    phasors: Phasors
    """Shaped (times, channels, orders). A·cos(order·angle + φ) gives A·exp(iφ)."""
    keyed: bool
    """Whether the angle counts from a tachometer's mark."""

    @property
    def x1(self) -> Phasors:
        """Each channel's mean 1X vector, or its mean amplitude if there is no phase mark."""
        first = self.phasors[:, :, 0]
        mean: Phasors = (first if self.keyed else np.abs(first)).mean(axis=0)
        return mean


def steady_vectors(
    samples: Floats, rate: float, rpm: float, rotations: Sequence[Rotation]
) -> Vectors | None:
    """The 1X and 2X vectors over each `TURNS` turns, or None if there are too few turns.

    `rotations` are those of a tachometer with one pulse in a turn.
    """
    positions = np.arange(samples.shape[1])
    marks = np.concatenate([np.empty(0), *(tick.marks for tick in rotations)])
    counts = np.concatenate([np.empty(0), *(tick.turns for tick in rotations)])
    if keyed := bool(len(marks) > 1 and (np.diff(counts) > 0).all()):
        turns = np.interp(positions, marks, counts - counts[0], left=-1, right=-1)
    elif rpm / 60 < rate / 2:
        steady = survey(samples, rate, rpm / 60)
        samples, turns = steady.samples, positions * steady.shaft / rate
    else:
        return None
    times, phasors = [], []
    for first in range(0, int(turns.max()) - TURNS + 1, TURNS // 2):
        inside = (turns >= first) & (turns < first + TURNS)
        angle, piece = turns[inside] - first, samples[:, inside]
        window = np.sin(np.pi * angle / TURNS) ** 2
        piece = (piece - piece.mean(axis=1, keepdims=True)) * window * 2 / window.sum()
        phasors.append(piece @ np.exp(-2j * np.pi * np.outer(angle, (1, 2))))
        times.append(positions[inside].mean() / rate)
    return Vectors(np.array(times), np.array(phasors), keyed) if times else None


def vector_json(
    channel: str, vector: complex, rpm: float, in_g: bool, keyed: bool
) -> dict[str, Any]:
    """Peak g, RMS mm/s and peak-to-peak µm, and the acceleration's lag behind the mark."""
    size, omega = float(abs(vector)), 2 * math.pi * rpm / 60
    return {
        "channel": channel,
        "rpm": round(rpm),
        "acceleration": size,
        "velocity": size * GRAVITY / omega / math.sqrt(2) if in_g else None,
        "displacement": 2000 * size * GRAVITY / omega**2 if in_g else None,
        "phase": round(-math.degrees(cmath.phase(vector)) % 360, 1) if keyed else None,
    }


class Table(NamedTuple):
    heads: list[str]
    rows: list[list[str]]


def vector_table(vectors: Sequence[dict[str, Any]], config: Config) -> Table:
    """Vectors or critical speeds for a reader, without the columns that are not known."""
    speed, per_mm = config.velocity_unit, 1 / MM_PER_S[config.velocity_unit]
    length = "µm" if speed == "mm/s" else "mil"
    columns: dict[str, tuple[str, str, float]] = {
        "rpm": ("Critical speed", "{:.0f} rpm", 1),
        "amplification_factor": ("Amplification factor", "{:.1f}", 1),
        "displacement": ("Displacement", f"{{:.3g}} {length} pk-pk", per_mm),
        "velocity": ("Velocity", f"{{:.3g}} {speed} RMS", per_mm),
        "acceleration": ("Acceleration", "{:.3g} g peak" if config.in_g else "{:.3g} peak", 1),
        "phase": ("Lag of acceleration", "{:.0f}°", 1),
    }
    first = vectors[0] if vectors else {}
    if "amplification_factor" not in first:
        del columns["rpm"]
    known = {key: column for key, column in columns.items() if first.get(key) is not None}

    def cells(vector: dict[str, Any]) -> list[str]:
        shown = {key: form.format(vector[key] * scale) for key, (_, form, scale) in known.items()}
        if error := round(vector.get("amplification_error", 0), 1):
            shown["amplification_factor"] += f" ± {error:.1f}"
        return [vector["channel"], *shown.values()]

    return Table(["Channel", *(head for head, _, _ in known.values())], list(map(cells, vectors)))
