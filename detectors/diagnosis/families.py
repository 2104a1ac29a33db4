"""Finds families of harmonics among a spectrum's lines, and tests them against chance."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import bdtrc, gammaincc

from shaftwatch.detectors.diagnosis.growth import Line, Lines, added

HARMONICS = 4
"""The harmonics of a family that are tested in an envelope spectrum."""
CHANCE = 1e-6
"""The significance level of that test."""
PLAIN_HARMONICS = 24
"""The harmonics that are sought in the plain spectrum. Skidding smears higher ones away."""
FEWEST, COINCIDENCE = 3, 1e-3
"""The fewest lines of a comb in the plain spectrum, and the significance level of its test."""
EXACT = 0.0003
"""The share by which the teeth of a comb may be off the multiples of their common rate."""


@dataclass(frozen=True)
class Family:
    hz: float
    lines: list[Line]
    sidebands: list[Line]

    @property
    def surprise(self) -> float:
        return sum(line.surprise for line in self.lines + self.sidebands)

    @property
    def depth(self) -> float:
        """In the envelope: how deeply the ringing is modulated at this rate."""
        return math.hypot(*(line.added for line in self.lines))

    @property
    def depth_with_sidebands(self) -> float:
        return math.hypot(self.depth, *(line.added for line in self.sidebands))


def impacts(envelope: Lines, low: float, high: float, spacing: float = 0) -> Family | None:
    """The family of the strongest line from `low` to `high` Hz, unless it could be chance.

    Its harmonics, and its sidebands at `spacing`, are tested together by Fisher's method.
    """
    first = max(envelope.clear.between(low, high), key=lambda line: line.added, default=None)
    if not first:
        return None
    lines, hz = [first], first.hz
    for harmonic in range(2, HARMONICS + 1):
        if found := envelope.at([harmonic * hz]):
            lines += found
            hz = found[0].hz / harmonic if found[0].clear else hz
    sides = hz + spacing * np.array([-2, -1, 1, 2]) if spacing else np.empty(0)
    family = Family(hz, lines, envelope.at(sides))
    # Bonferroni corrections: for the cells within each tooth's tolerance, and for those searched.
    surprise = sum(
        max(0, line.surprise - math.log(1 + 2 * envelope.tolerance(line.hz) / envelope.cell))
        for line in family.lines + family.sidebands
    )
    teeth, trials = HARMONICS + len(sides), 1 + (high - low) / envelope.cell
    return family if trials * gammaincc(teeth, surprise) < CHANCE else None


def comb(plain: Lines, hz: float, span: float) -> Family | None:
    """The harmonics in the plain spectrum of a rate near `hz`, if they are no coincidence.

    They must be most of what has grown. A change of load moves lines everywhere, and some fit.
    """
    plain = replace(plain, wander=EXACT)
    if len(plain.lines) < FEWEST or not plain.cell < hz < plain.top:
        return None
    orders = np.arange(1, min(PLAIN_HARMONICS, int(plain.top / hz)) + 1)
    highest = hz * orders[-1]
    trials = math.ceil(span * highest / plain.tolerance(highest))
    rates = hz * np.linspace(1 - span, 1 + span, 4 * trials + 1)
    hits = (plain.match(np.outer(rates, orders)) >= 0).sum(axis=1)
    best = rates[hits == hits.max()]
    rate = float(best[len(best) // 2])
    lines = plain.at(rate * orders)
    chance = trials * _coincidence(plain, highest * (1 + span), len(orders), len(lines))
    chief = added(lines) ** 2 > added(plain.clear.between(0, highest * (1 + span))) ** 2 / 2
    enough = len(lines) >= FEWEST and any(line.clear for line in lines)
    return Family(rate, lines, []) if enough and chief and chance < COINCIDENCE else None


def _coincidence(lines: Lines, top: float, teeth: int, hits: int) -> float:
    """A binomial tail: the chance that `hits` or more of `teeth` random frequencies hit a line."""
    share = min(1, 2 * lines.tolerance(lines.frequencies[lines.frequencies < top]).sum() / top)
    return float(bdtrc(hits - 1, teeth, share))
