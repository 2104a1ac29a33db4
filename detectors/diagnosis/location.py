"""Which of the bearings that fit a flaw has it: the one whose own sensor hears it loudest."""

import math
from collections.abc import Sequence
from dataclasses import replace

from shaftwatch.config.machine import Bearing
from shaftwatch.detectors.diagnosis.bearings import PARTS, SLIP
from shaftwatch.detectors.diagnosis.clues import Claim

LOUDER = 1.5
"""A sensor hears a flaw plainly better than another at this many times its level."""


def located(flaws: Sequence[Claim], channels: Sequence[str]) -> Claim:
    """One claim for all the views of a bearing's flaw. `channels` are those that were examined."""
    surest = max(flaws, key=_sureness)
    if not surest.fits:
        return surest
    alike = [
        claim
        for claim in flaws
        if claim.plot == surest.plot and math.isclose(claim.order, surest.order, rel_tol=SLIP)
    ]
    heard = {
        name: max((claim.level for claim in alike if claim.channel == name), default=0.0)
        for name in channels
    }
    taken = {name for _, bearing in surest.fits for name in bearing.channels}
    loudest = max(heard.values())

    def level(bearing: Bearing) -> float:
        """The flaw's level at the bearing's sensors, or else at those that no bearing claims."""
        own = heard.keys() & bearing.channels or heard.keys() - taken
        return max((heard[name] for name in own), default=loudest)

    best = max(level(bearing) for _, bearing in surest.fits)
    fits = [(fault, one) for fault, one in surest.fits if LOUDER * level(one) >= best]
    at_it = [claim for claim in alike if any(claim.channel in one.channels for _, one in fits)]
    claim = max(at_it or [surest], key=_sureness)
    faults = list(dict.fromkeys(fault for fault, _ in fits))
    parts = " or ".join(PARTS[fault] for fault in faults)
    names = " or ".join(dict.fromkeys(f"'{bearing.name}'" for _, bearing in fits))
    why = ", whose sensor hears it loudest" if at_it and len(fits) < len(surest.fits) else ""
    return replace(
        claim,
        fault=faults[0] if len(faults) == 1 else "bearing",
        evidence=f"{claim.observed}, which suggests a flaw in the {parts} of {names}{why}.",
    )


def _sureness(claim: Claim) -> tuple[bool, float]:
    return claim.plot == "envelope", claim.surprise
