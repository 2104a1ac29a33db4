"""Faults of rolling bearings: impacts at a rate that is no whole multiple of the speed.

The envelope spectrum shows the rate of the impacts. Where their ringing lies above the sampled
band, all that is left is a comb of faint lines in the plain spectrum, which needs a baseline.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from shaftwatch.config.machine import Bearing
from shaftwatch.detectors.diagnosis.clues import SLIGHT, Claim, Clues
from shaftwatch.detectors.diagnosis.envelope import Band
from shaftwatch.detectors.diagnosis.families import HARMONICS, Family, comb, impacts
from shaftwatch.detectors.diagnosis.growth import Lines, added

PARTS = {"outer_race": "outer race", "inner_race": "inner race", "ball": "ball", "cage": "cage"}
SLIP = 0.02
"""Balls skid, so a defect's rate is off its geometric one by up to this share."""
SHALLOW = 0.25
"""Healthy bearings modulate their noise too, but less deeply than this."""
DEEP = 0.35
"""Belts and further shafts turn about as slowly as a cage, so such a rate must be this deep."""
NARROW = 1.8
"""A band that was picked for its impacts shows everything deeper, by about this factor."""
RIVAL = 0.8
"""The part is unclear if another part's family has this share of the depth."""
SMALLEST_BALL = 0.01
"""As a share of the pitch diameter. A thrust bearing's two races have one order."""
LISTED_DOUBLE = 0.6
"""A ball's spin is half of its flaw's order, or with a contact angle less."""

# With no geometry, the rate and the sidebands are held against those of common bearings.
USUAL_ORDERS = (2.5, 13)
USUAL_CAGE = (0.33, 0.47)
"""Balls of a third to a sixteenth of the pitch diameter give these orders."""
LOWEST_INNER = 4.2
"""The inner race of a bearing with seven balls is struck this often in a turn."""
SIDEBAND = 0.25
"""Sidebands of this share of their carrier show a flaw that moves through the loaded zone."""


def defect_orders(bearing: Bearing) -> dict[str, float]:
    """How often in a turn of the main shaft each part's flaw is struck, the outer race at rest.

    A ball's flaw strikes both races, so its order is twice the ball's spin.
    """
    slant = math.cos(math.radians(bearing.contact_angle))
    if bearing.bpfo and bearing.bpfi:
        outer, inner = bearing.bpfo, bearing.bpfi
        ratio = max((inner - outer) / (inner + outer), SMALLEST_BALL)
    else:
        assert bearing.balls and bearing.ball_diameter and bearing.pitch_diameter
        ratio = slant * bearing.ball_diameter / bearing.pitch_diameter
        outer, inner = bearing.balls * (1 - ratio) / 2, bearing.balls * (1 + ratio) / 2
    ball = slant * (1 - ratio**2) / ratio
    if bearing.bsf:  # Catalogues differ in which they list, and the races' orders tell.
        ball = bearing.bsf if bearing.bsf > LISTED_DOUBLE * ball else 2 * bearing.bsf
    orders = outer, inner, ball, bearing.ftf or (1 - ratio) / 2
    return {part: order * bearing.ratio for part, order in zip(PARTS, orders, strict=True)}


class _Flaw(NamedTuple):
    fault: str
    family: Family
    verdict: str = ""
    fits: tuple[tuple[str, Bearing], ...] = ()
    """In place of a verdict: the configured bearings that have this rate, each with the part."""


def bearing_claim(clues: Clues, bearings: Sequence[Bearing]) -> Claim | None:
    """The claim of the strongest bearing flaw only, as its harmonics and sidebands mimic others.

    The clues must be without the rotor's own lines.
    """
    found = [
        (flaw, band)
        for index, (band, lines) in enumerate(clues.envelopes.items())
        if (flaw := _in_envelope(clues, lines, bearings, NARROW if index else 1))
    ]
    if found:
        flaw, band = max(found, key=lambda pair: pair[0].family.surprise)
        return _claim(clues, flaw, flaw.family.depth, band)
    flaws = _in_plain(clues, bearings) if clues.compared else ()
    claims = (_claim(clues, flaw, added(flaw.family.lines) / clues.rms, None) for flaw in flaws)
    return max(claims, key=lambda claim: claim.weight, default=None)


def _claim(clues: Clues, flaw: _Flaw, weight: float, band: Band | None) -> Claim:
    lines, order = flaw.family.lines, flaw.family.hz / clues.shaft
    spectrum = f"envelope spectrum of {band.low:.0f}-{band.high:.0f} Hz" if band else "spectrum"
    what = f"{len(lines)} harmonics of" if len(lines) > 1 else "a line at"
    observed = (
        f"The {spectrum} on {clues.channel} has {what} {flaw.family.hz:.1f} Hz ({order:.2f}X), "
        f"{clues.growth(lines)}"
    )
    plot = "envelope" if band else "spectrum"
    return Claim(
        flaw.fault,
        weight,
        f"{observed}, {flaw.verdict}.",
        clues.channel,
        plot,
        order,
        band,
        surprise=flaw.family.surprise,
        level=math.sqrt(flaw.family.depth * clues.ringing[band]) if band else added(lines),
        fits=flaw.fits,
        observed=observed,
    )


def _in_envelope(
    clues: Clues, lines: Lines, bearings: Sequence[Bearing], scale: float
) -> _Flaw | None:
    """The likeliest flaw in one envelope spectrum. `scale` multiplies the depths that it needs."""
    shaft, shallow, deep = clues.shaft, scale * SHALLOW, scale * DEEP
    known = list(_by_geometry(clues, lines, bearings, shallow))
    known.sort(key=lambda flaw: -flaw.family.depth)
    strongest = impacts(lines, USUAL_ORDERS[0] * shaft, USUAL_ORDERS[1] * shaft)
    if strongest and (len(strongest.lines) < 2 or strongest.depth < shallow):
        strongest = None
    cages = [_around(clues, lines, defect_orders(each)["cage"]) for each in bearings]
    cages = cages or [(USUAL_CAGE[0] * shaft, USUAL_CAGE[1] * shaft)]
    slow = [impacts(lines, n * low, n * high) for n in (1, 2) for low, high in cages]

    others = [flaw.family for flaw in known] + ([strongest] if strongest else [])
    for index, cage in enumerate(slow[: len(cages)]):
        if cage and cage.depth > deep and _knocks(cage, others):
            guess = "with a cage's usual speed, which suggests a bearing, perhaps its cage"
            if bearings:
                return _named("cage", cage, bearings[index], bearings)
            return _Flaw("cage", cage, guess)
    if known and not (strongest and known[0].family.depth < strongest.depth / 2):
        best = known[0]
        rivals = (
            flaw
            for flaw in known
            if flaw.family.depth > RIVAL * best.family.depth
            and (flaw.fault != best.fault or flaw.family.lines[0] == best.family.lines[0])
        )
        return best._replace(fits=tuple(fit for flaw in rivals for fit in flaw.fits))
    if strongest and bearings:
        verdict = "which suggests a bearing, though none of those in the config has that rate"
        return _Flaw("bearing", strongest, verdict)
    if strongest:
        return _by_sidebands(shaft, lines, strongest)
    if caged := [family for family in slow if family and family.depth > deep]:
        verdict = "in step with a cage, which suggests a bearing's ball or cage"
        return _Flaw("bearing", max(caged, key=lambda family: family.depth), verdict)
    return None


def _around(clues: Clues, lines: Lines, order: float) -> tuple[float, float]:
    hz = order * clues.shaft
    reach = (SLIP + clues.doubt) * hz + lines.cell / 4
    return hz - reach, hz + reach


def _by_geometry(
    clues: Clues, lines: Lines, bearings: Sequence[Bearing], least: float
) -> Iterator[_Flaw]:
    for bearing in bearings:
        orders = defect_orders(bearing)
        # A flaw that goes round passes through the loaded zone, which gives it sidebands.
        spacings = {"outer_race": 0, "inner_race": bearing.ratio, "ball": orders["cage"]}
        for fault, spacing in spacings.items():
            family = impacts(lines, *_around(clues, lines, orders[fault]), spacing * clues.shaft)
            if family and family.depth_with_sidebands > least:
                yield _named(fault, family, bearing, bearings)


def _named(fault: str, family: Family, bearing: Bearing, bearings: Sequence[Bearing]) -> _Flaw:
    """The flaw of this part, listing every bearing in which that part has the same rate."""
    order = defect_orders(bearing)[fault]
    alike = (x for x in bearings if math.isclose(defect_orders(x)[fault], order, rel_tol=SLIP / 2))
    return _Flaw(fault, family, fits=tuple((fault, one) for one in alike))


def _knocks(cage: Family, others: Sequence[Family]) -> bool:
    """Whether the cage itself is struck, so that the other families are among its harmonics.

    Otherwise its rate is only how another flaw comes and goes, which gives few or weak harmonics.
    """
    depths = [line.amplitude for line in cage.lines]
    strongest = max([*depths, *(other.lines[0].amplitude for other in others)])
    return len(depths) == HARMONICS and min(depths) > strongest / 2


def _by_sidebands(shaft: float, lines: Lines, family: Family) -> _Flaw:
    """Guess the flawed part from the sidebands, where no geometry is given.

    The outer race stands still and gives none. The inner race gives them at the shaft's speed, and
    a ball at the cage's.
    """
    carrier, order = family.lines[0], family.hz / shaft
    # The second sidebands can be stronger than the first.
    near = lines.clear.between(carrier.hz - 2.1 * shaft, carrier.hz + 2.1 * shaft)
    turning = lines.clear.at([carrier.hz + n * shaft for n in (-2, -1, 1, 2)])
    share = max((line.added / carrier.added for line in turning), default=0)
    strong = [line for line in near if line.added > SIDEBAND * carrier.added]
    spacings = [abs(line.hz - carrier.hz) / shaft for line in strong if line is not carrier]
    caged = [spacing for spacing in spacings if USUAL_CAGE[0] < spacing < USUAL_CAGE[1]]
    if len(caged) == 2 and share < SIDEBAND:
        fault, sign = "ball", "sidebands at a cage's speed"
    elif order > LOWEST_INNER and share > SIDEBAND and len(turning) > 1:
        fault, sign = "inner_race", "sidebands at the shaft's speed"
    elif not caged and share < (2 * SIDEBAND if order < LOWEST_INNER else SIDEBAND / 2):
        fault, sign = "outer_race", "no strong sidebands"
    else:
        return _Flaw(
            "bearing", family, "which suggests a bearing; its geometry would tell the part"
        )
    return _Flaw(
        fault, family, f"with {sign}, which suggests a bearing, perhaps its {PARTS[fault]}"
    )


def _in_plain(clues: Clues, bearings: Sequence[Bearing]) -> Iterator[_Flaw]:
    """The flaws whose harmonics form a comb in the plain spectrum."""
    plain, span = clues.plain, SLIP + clues.doubt
    for bearing in bearings:
        for fault, order in defect_orders(bearing).items():
            hz = order * clues.shaft
            family = comb(plain, hz, span) or comb(plain.clear, hz, span)
            # A worn cage runs out of true, and that line would otherwise be taken for oil whirl.
            wobble = plain.clear.between(hz * (1 - SLIP), hz * (1 + SLIP))
            if fault == "cage" and wobble and added(wobble) > SLIGHT * clues.rms:
                family = family or Family(wobble[0].hz, wobble[:1], [])
            if family:
                yield _named(fault, family, bearing, bearings)
