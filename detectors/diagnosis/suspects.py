"""From samples to a short list of suspects."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from shaftwatch.config.machine import Bearing
from shaftwatch.detectors.diagnosis.bearings import bearing_claim
from shaftwatch.detectors.diagnosis.clues import Claim, Clues
from shaftwatch.detectors.diagnosis.lines import Baseline, find_lines
from shaftwatch.detectors.diagnosis.reference import Reference
from shaftwatch.detectors.diagnosis.rotor import rotor_claims, rub_period
from shaftwatch.detectors.diagnosis.spectra import Spectra, survey
from shaftwatch.detectors.diagnosis.speed import CONVINCING, NOMINAL_SPAN, refine
from shaftwatch.detectors.tick import Floats

NEAR = 0.03
"""How far the speed that `diagnose` is given may be from the true one, as a share."""
PLAUSIBLE = CONVINCING * 0.7
"""So near a known speed, a weaker family of harmonics will do."""
LATEST_SECONDS = 1
"""An alarm comes about this long after a sudden fault, so the end is also examined by itself."""
SLOWEST_CELLS = 4
"""The harmonics of a slower shaft run into each other."""
RIVAL = 0.5
"""A suspect is listed if it has this share of the first one's weight."""


@dataclass(frozen=True)
class Suspect:
    fault: str
    evidence: str
    """One sentence, worded as a hint."""


def diagnose(
    samples: Floats,
    rate: float,
    channel_names: Sequence[str],
    rpm: float,
    bearings: Sequence[Bearing] = (),
    reference: Reference | None = None,
) -> list[Suspect]:
    """The faults that samples shaped (channels, n) point to, likeliest first.

    `reference` is of the same channels, at about the same speed. A channel that is flat or not
    finite is passed over.
    """
    whole = survey(samples, rate)
    if whole is None or not SLOWEST_CELLS * whole.plain.cell <= rpm / 60 < rate / 2:
        return []
    found = refine(whole, rpm / 60, NEAR, PLAUSIBLE)
    shaft = found or rpm / 60
    doubt = abs(60 * found / rpm - 1) if found else NEAR
    healthy = reference.spectra if reference else None
    before = refine(healthy, found, NOMINAL_SPAN, PLAUSIBLE) if healthy and found else None
    stretch = shaft / before if before else 1

    latest = round(LATEST_SECONDS * rate)
    views = [whole]
    if healthy and samples.shape[1] > latest and (end := survey(samples[:, -latest:], rate)):
        views.append(end)
    claims = [
        replace(claim, weight=claim.weight / clues.rms)
        for spectra in views
        for clues in _clues(spectra, healthy, stretch, channel_names, shaft, doubt)
        for claim in _claims(clues, bearings)
    ]
    claims.sort(key=lambda claim: -claim.weight)
    suspects: dict[str, Suspect] = {}
    for claim in claims:
        if claim.weight >= RIVAL * claims[0].weight:
            suspects.setdefault(claim.fault, Suspect(claim.fault, claim.evidence))
    return list(suspects.values())


def _clues(
    spectra: Spectra,
    healthy: Spectra | None,
    stretch: float,
    names: Sequence[str],
    shaft: float,
    doubt: float,
) -> Iterator[Clues]:
    plain = envelope = None
    if healthy:
        plain = Baseline(healthy.plain, stretch, _broad_rise(spectra, healthy))
        envelope = Baseline(healthy.envelope, stretch, np.ones(len(names)))
    for row, name in enumerate(names):
        if spectra.plain.variance[row] > 0:
            yield Clues(
                name,
                shaft,
                doubt,
                find_lines(spectra.plain, row, plain),
                find_lines(spectra.envelope, row, envelope),
                float(np.sqrt(spectra.plain.variance[row])),
                float(spectra.ringing[row]),
                compared=healthy is not None,
            )


def _broad_rise(spectra: Spectra, healthy: Spectra) -> Floats:
    """How far each channel's noise floor rose. Lines that rose only with it point to nothing."""
    now, then = spectra.plain, healthy.plain
    hz = np.linspace(0, min(now.frequencies[-1], then.frequencies[-1]), 64)
    ratios = [
        np.interp(hz, now.frequencies, present) / np.interp(hz, then.frequencies, usual)
        for present, usual in zip(now.floor, then.floor, strict=True)
    ]
    rise: Floats = np.maximum(np.median(ratios, axis=1) * then.cell / now.cell, 1)
    return rise


def _claims(clues: Clues, bearings: Sequence[Bearing]) -> Iterator[Claim]:
    if claim := bearing_claim(clues, bearings, rub_period(clues) or 1):
        yield claim
        # A bearing's harmonics fall on the rotor's orders now and then.
        clues = replace(clues, plain=clues.plain.without(claim.hz))
    yield from rotor_claims(clues)
