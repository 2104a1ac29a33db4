"""A damaged gear tooth: a knock in each turn of its gear, seen in the envelope spectrum."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from shaftwatch.config.machine import Forcing
from shaftwatch.detectors.diagnosis.bearings import DEEP, NARROW
from shaftwatch.detectors.diagnosis.clues import ROTOR_ORDERS, Claim, Clues
from shaftwatch.detectors.diagnosis.families import FEWEST, HARMONICS
from shaftwatch.detectors.diagnosis.growth import Line, Lines, added
from shaftwatch.detectors.frontend.peaks import LOWEST_CELLS

EVEN = 0.25
"""A knock is brief, so each of its first harmonics has this share of the highest."""
TAIL = 1 / 3
"""Low harmonics over those in the ringing band: more for a loose part, and less for a tooth."""


class _Gear(NamedTuple):
    order: float
    """Its speed over the shaft's."""
    words: str


def gear_claim(clues: Clues, forcing: Sequence[Forcing]) -> Claim | None:
    """The slowest gear that knocks, since its harmonics may hold those of a faster one."""
    gears = sorted(gear for each in forcing for gear in _gears(each))
    for order, _ in gears:
        hz, found = order * clues.shaft, []
        for index, (band, envelope) in enumerate(clues.envelopes.items()):
            lines = _knock(envelope, hz)
            depth = math.hypot(*(line.added for line in lines))
            if depth > DEEP * (NARROW if index else 1):
                found.append((depth, band, lines))
        if found:
            depth, band, lines = max(found, key=lambda each: each[0])
            which = " or ".join(one.words for one in gears if math.isclose(one.order, order))
            evidence = (
                f"The envelope spectrum of {band.low:.0f}-{band.high:.0f} Hz on {clues.channel} "
                f"shows a knock at {hz:.1f} Hz ({order:.2f}X), {clues.growth(lines)}, "
                f"which suggests a damaged tooth on {which}."
            )
            return Claim("gear", depth, evidence, clues.channel, "envelope", order, band)
    return None


def is_beyond_health(clues: Clues, knock: Claim) -> bool:
    """Whether a knock counts as damage.

    Healthy gearboxes knock a little too, so with no baseline it must be twice as deep.
    """
    whole_band = knock.band == next(iter(clues.envelopes))
    return clues.compared or knock.weight > 2 * DEEP * (1 if whole_band else NARROW)


def without_tail(clues: Clues, knock: Claim) -> Clues:
    """Drop the shaft's harmonics from 3X on, if they are only the low tail of the knock's ringing.

    They would otherwise be taken for looseness.
    """
    row = set(clues.plain) - set(clues.plain.without(clues.shaft))
    low = {line for line in row if 2.5 < line.hz / clues.shaft < ROTOR_ORDERS}
    high = (line for line in row if knock.band and line.hz > knock.band.low)
    if added(low) > TAIL * added(high):
        return clues
    kept = tuple(line for line in clues.plain if line not in low)
    return replace(clues, plain=replace(clues.plain, lines=kept))


def _gears(mesh: Forcing) -> list[_Gear]:
    if not (mesh.order and mesh.mating_teeth):
        return []
    pair = round(mesh.order), mesh.mating_teeth
    if pair[0] == pair[1]:
        return [_Gear(mesh.ratio, f"either gear of '{mesh.name}'")]
    return [
        _Gear(
            mesh.ratio * mesh.order / teeth,
            f"the {'pinion' if teeth == min(pair) else 'wheel'} of '{mesh.name}' ({teeth} teeth)",
        )
        for teeth in pair
    ]


def _knock(envelope: Lines, hz: float) -> list[Line]:
    """The first resolved harmonics of `hz`, if they are about equally high, as a knock's are.

    A flaw in an inner race gives such harmonics too, but beside a much higher line of its own.
    """
    if hz < 2 * envelope.cell:
        return []
    first = math.ceil(LOWEST_CELLS * envelope.cell / hz)
    lines = envelope.at(hz * np.arange(first, first + HARMONICS))
    if len(lines) < HARMONICS or sum(line.clear for line in lines) < FEWEST:
        return []
    sizes = [line.amplitude for line in lines]
    other = max((line.amplitude for line in envelope.without(hz)), default=0)
    return lines if min(sizes) > max(EVEN * max(sizes), other / 2) else []
