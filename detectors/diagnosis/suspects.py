"""From samples to a short list of suspects."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from shaftwatch.config.machine import Bearing, Forcing
from shaftwatch.detectors.diagnosis.bearings import bearing_claim
from shaftwatch.detectors.diagnosis.clues import Claim, Clues, gather
from shaftwatch.detectors.diagnosis.gears import gear_claim, is_beyond_health, without_tail
from shaftwatch.detectors.diagnosis.growth import Lines
from shaftwatch.detectors.diagnosis.location import located
from shaftwatch.detectors.diagnosis.reference import Reference
from shaftwatch.detectors.diagnosis.rotor import rotor_claims, rub_period
from shaftwatch.detectors.diagnosis.survey import long_enough, survey
from shaftwatch.detectors.tick import Floats

LATEST_SECONDS = 1
"""An alarm comes about this long after a sudden fault, so the end is also examined by itself."""
FEWEST_TURNS = 6
"""In fewer, the shaft's harmonics run into each other."""
RIVAL = 0.15
"""A suspect is listed if it has this share of the first one's weight."""
BELT_SLIP, BELT_HARMONICS = 0.01, 6
"""A forcing order that is not whole is known to this share, which covers so many harmonics."""


@dataclass(frozen=True)
class Suspect:
    fault: str
    evidence: str
    """One sentence, worded as a hint."""
    channel: str = ""
    plot: str = "spectrum"
    """Which shows the evidence: `velocity`, `envelope` or `spectrum`."""
    order: float = 1
    """The order whose harmonics to look at there."""
    band: list[float] | None = None
    """For the envelope, from and to which frequency the signal was demodulated."""


def diagnose(
    samples: Floats,
    rate: float,
    channel_names: Sequence[str],
    rpm: float,
    bearings: Sequence[Bearing] = (),
    reference: Reference | None = None,
    forcing: Sequence[Forcing] = (),
) -> list[Suspect]:
    """The faults that samples shaped (channels, n) point to, likeliest first.

    `rpm` is their mean speed within 3 %, and the speed may wander. `reference` is of the same
    channels, and may be at another speed. A channel that is flat or not finite is passed over.
    """
    shaft, seconds = rpm / 60, samples.shape[1] / rate
    if not long_enough(samples.shape[1], rate) or not FEWEST_TURNS / seconds <= shaft < rate / 2:
        return []
    views = [survey(samples, rate, shaft)]
    healthy = reference.surveys(views[0].shaft) if reference else []
    latest = max(LATEST_SECONDS, 2 * FEWEST_TURNS / shaft)
    if healthy and seconds > latest and long_enough(round(latest * rate), rate):
        views.append(views[0].end(latest))
    found = [clues for view in views for clues in gather(view, healthy, channel_names)]
    return suspects_in(found, bearings, forcing)


def suspects_in(
    found: Sequence[Clues], bearings: Sequence[Bearing], forcing: Sequence[Forcing]
) -> list[Suspect]:
    """The faults that the clues of all channels point to, likeliest first."""
    claims = [claim for clues in found for claim in _claims(clues, bearings, forcing)]
    if flaws := [claim for claim in claims if claim.surprise]:
        flaw = located(flaws, [clues.channel for clues in found])
        claims = [claim for claim in claims if not claim.surprise]
        claims.append(replace(flaw, weight=max(claim.weight for claim in flaws)))
    return _ranked(claims)


def _unforced(lines: Lines, shaft: float, forcing: Sequence[Forcing]) -> Lines:
    """Without what the machine's own vanes, gears and belts make."""
    for each in forcing:
        # Teeth do not slip, so a gear's shaft leaves room for the lines of its bearings.
        slip = 0 if each.mating_teeth else BELT_SLIP
        for order in each.orders_at(shaft).values():
            if order.is_integer() and not each.hz:
                lines = lines.without(order * shaft)
            else:
                kept = lines.without(order * shaft, slip, BELT_HARMONICS)
                lines = _beside_shaft(lines, kept, shaft)
    return lines


def _beside_shaft(lines: Lines, kept: Lines, shaft: float) -> Lines:
    """The `kept` lines, with the shaft's own harmonics among `lines` put back."""
    chosen = set(lines) - (set(lines.without(shaft)) - set(kept))
    return replace(lines, lines=tuple(line for line in lines if line in chosen))


def _claims(
    clues: Clues, bearings: Sequence[Bearing], forcing: Sequence[Forcing]
) -> Iterator[Claim]:
    shaft = clues.shaft
    if knock := gear_claim(clues, forcing):
        hz = knock.order * shaft
        clues = clues.keeping(lambda x: _beside_shaft(x, x.without(hz), shaft))
    clues = clues.keeping(partial(_unforced, shaft=shaft, forcing=forcing))
    if knock:
        clues = without_tail(clues, knock)
    turns = rub_period(clues)
    if claim := bearing_claim(clues.keeping(lambda x: x.without(shaft / (turns or 1))), bearings):
        yield claim
        # A bearing's harmonics fall on the rotor's orders now and then.
        clues = replace(clues, plain=clues.plain.without(claim.order * shaft))
    # A flaw in an inner race comes and goes in each turn of its shaft, much as a knock does.
    passing = [one.ratio for fault, one in claim.fits if fault == "inner_race"] if claim else []
    if knock and is_beyond_health(clues, knock) and not np.isclose(passing, knock.order).any():
        yield knock
    yield from rotor_claims(clues, turns)


def _behind_rivals(knock: Claim, claims: Sequence[Claim]) -> Claim:
    """Give a main-shaft gear's claim the weight of its strongest rival, so that it ranks next.

    Looseness, unbalance and flawed bearings also make the ringing swell once in a turn.
    """
    rivals = (one for one in claims if one.fault in ("looseness", "unbalance") or one.surprise)
    weights = [one.weight for one in rivals if knock.order == 1]
    return replace(knock, weight=max(weights, default=knock.weight))


def _ranked(claims: list[Claim]) -> list[Suspect]:
    claims = [_behind_rivals(claim, claims) if claim.fault == "gear" else claim for claim in claims]
    claims.sort(key=lambda claim: (-claim.weight, claim.fault == "gear"))
    best: dict[str, Claim] = {}
    for claim in claims:
        if claim.weight >= RIVAL * claims[0].weight:
            best.setdefault(claim.fault, claim)
    if "looseness" in best:  # It raises 2X too.
        best.pop("misalignment", None)
    return [
        Suspect(
            claim.fault,
            claim.evidence,
            claim.channel,
            claim.plot,
            round(claim.order, 4),
            [*claim.band] if claim.band else None,
        )
        for claim in best.values()
    ]
