"""Faults of rolling bearings: impacts at a rate that is no whole multiple of the speed.

The envelope spectrum shows the rate of the impacts. Where their ringing lies above the sampled
band, all that is left is a comb of faint lines in the plain spectrum, which needs a baseline.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from shaftwatch.config.machine import Bearing
from shaftwatch.detectors.diagnosis.clues import Claim, Clues
from shaftwatch.detectors.diagnosis.lines import Line, Lines, added

PARTS = {"outer_race": "outer race", "inner_race": "inner race", "ball": "ball", "cage": "cage"}
SLIP = 0.02
"""Balls skid, so a defect's rate is off its geometric one by up to this share."""
SHALLOW = 0.3
"""With no baseline, modulation less deep than this is taken for a healthy bearing's."""
PLAIN_HARMONICS = 24
"""Beyond these, skidding has smeared the lines away."""
FEWEST, CHANCE = 3, 1e-3
"""A comb in the plain spectrum needs so many lines, and may fit by accident this seldom."""
USUAL_ORDERS = (2.5, 13)
"""Where the defect rates of common bearings lie."""
USUAL_CAGE = (0.33, 0.47)
"""Balls of a third to a sixteenth of the pitch diameter give these orders."""
SIDEBAND = 0.3
"""Sidebands of this share of their carrier show a flaw that moves through the loaded zone."""


def defect_orders(bearing: Bearing) -> dict[str, float]:
    """How often in a turn a flaw in each part is struck, with the outer race at rest.

    A ball's flaw strikes both races, so its order is twice the ball's spin.
    """
    size = bearing.ball_diameter / bearing.pitch_diameter
    ratio = size * math.cos(math.radians(bearing.contact_angle))
    cage = (1 - ratio) / 2
    return {
        "outer_race": bearing.balls * cage,
        "inner_race": bearing.balls * (1 - cage),
        "ball": (1 - ratio**2) / size,
        "cage": cage,
    }


@dataclass(frozen=True)
class Family:
    """Harmonics of one rate."""

    hz: float
    lines: list[Line]
    in_envelope: bool

    def weight(self, clues: Clues) -> float:
        if not self.in_envelope:
            return added(self.lines)
        # A modulation's depth is about the share of the ringing's power that comes in impacts.
        return clues.ringing * math.sqrt(max(line.added for line in self.lines))

    def claim(self, clues: Clues, fault: str, verdict: str) -> Claim:
        spectrum = "envelope spectrum" if self.in_envelope else "spectrum"
        what = f"{len(self.lines)} harmonics of" if len(self.lines) > 1 else "a line at"
        evidence = (
            f"The {spectrum} on {clues.channel} has {what} "
            f"{self.hz:.1f} Hz ({self.hz / clues.shaft:.2f}X), {clues.growth(self.lines)}, "
            f"{verdict}."
        )
        return Claim(fault, self.weight(clues), evidence, self.hz)


def bearing_claim(clues: Clues, bearings: Sequence[Bearing], turns: int) -> Claim | None:
    """The strongest flaw only, since its harmonics and sidebands easily pass for others.

    Lines of the rotor's own, whose pattern repeats in `turns`, are no bearing's.
    """
    clues = replace(
        clues,
        plain=clues.plain.without(clues.shaft / turns),
        envelope=clues.envelope.without(clues.shaft / turns),
    )
    if not bearings:
        return _unknown_bearing(clues)
    claims = [
        family.claim(clues, fault, _verdict(fault, bearing, bearings))
        for bearing in bearings
        for fault, family in _families(clues, bearing).items()
    ]
    return max(claims, key=lambda claim: claim.weight, default=None)


def _verdict(fault: str, bearing: Bearing, bearings: Sequence[Bearing]) -> str:
    alike = (other for other in bearings if defect_orders(other) == defect_orders(bearing))
    names = " or ".join(f"'{other.name}'" for other in alike)
    return f"which suggests a flaw in the {PARTS[fault]} of {names}"


def _families(clues: Clues, bearing: Bearing) -> dict[str, Family]:
    rates = {fault: order * clues.shaft for fault, order in defect_orders(bearing).items()}
    span = SLIP + clues.doubt
    found = {f: family for f, hz in rates.items() if (family := _impacts(clues, hz, span))}
    if (cage := found.pop("cage", None)) and (not found or _knocks(cage, found.values())):
        found = {"cage": cage}
    if not found and clues.compared:
        for fault, hz in rates.items():
            if family := _comb(clues.plain, hz, span) or _comb(clues.plain.clear, hz, span):
                found[fault] = family
    # A worn cage runs out of true, and that line would otherwise be taken for oil whirl.
    wobble = clues.plain.clear.between(rates["cage"] * (1 - SLIP), rates["cage"] * (1 + SLIP))
    if not found and clues.compared and wobble:
        found["cage"] = Family(wobble[0].hz, wobble[:1], in_envelope=False)
    return found


def _knocks(cage: Family, others: Iterable[Family]) -> bool:
    """Whether the cage itself is struck, so that the other families are among its harmonics.

    Otherwise its rate is only how another flaw comes and goes, which gives few or weak harmonics.
    """
    depths = sorted((line.added for line in cage.lines), reverse=True)
    return len(depths) >= 4 and all(depths[3] > other.lines[0].added / 2 for other in others)


def _unknown_bearing(clues: Clues) -> Claim | None:
    """With no geometry, the strongest impacts are judged by their rate and their sidebands."""
    lines = clues.envelope.clear.between(*clues.shaft * np.array(USUAL_ORDERS))
    family = _harmonics(clues, lines)
    cage = _harmonics(clues, clues.envelope.clear.between(*clues.shaft * np.array(USUAL_CAGE)))
    if cage and _knocks(cage, [family] if family else []):
        family, fault, sign = cage, "cage", "a cage's usual speed"
    elif family and len(family.lines) > 2 and (part := _by_sidebands(clues, family.lines[0])):
        fault, sign = part
    else:
        return None
    verdict = f"with {sign}, which suggests a bearing, perhaps its {PARTS[fault]}"
    return family.claim(clues, fault, verdict)


def _by_sidebands(clues: Clues, carrier: Line) -> tuple[str, str] | None:
    """A flaw that stands has no sidebands. One that goes round has them at its own speed."""
    reach = 2.1 * clues.shaft  # The second sidebands can be stronger than the first.
    near = clues.envelope.clear.between(carrier.hz - reach, carrier.hz + reach)
    strong = [line for line in near if line.added > SIDEBAND * carrier.added]
    spacings = [abs(line.hz - carrier.hz) / clues.shaft for line in strong if line is not carrier]
    if not spacings:
        return "outer_race", "no strong sidebands"
    if all(abs(spacing - round(spacing)) < 0.05 for spacing in spacings):
        return "inner_race", "sidebands at the shaft's speed"
    if len(spacings) <= 4 and USUAL_CAGE[0] < min(spacings) < USUAL_CAGE[1]:
        return "ball", "sidebands at a cage's speed"
    return None


def _impacts(clues: Clues, hz: float, span: float) -> Family | None:
    reach = span * hz + clues.envelope.cell / 4
    return _harmonics(clues, clues.envelope.clear.between(hz - reach, hz + reach))


def _harmonics(clues: Clues, candidates: list[Line]) -> Family | None:
    """The family in the envelope of the strongest of these lines."""
    first = max(candidates, key=lambda line: line.added, default=None)
    if not first or (not clues.compared and first.amplitude < SHALLOW):
        return None
    lines, hz = [first], first.hz
    for order in range(2, 6):
        if found := clues.envelope.at([order * hz]):
            lines += found
            hz = found[0].hz / order
    # Impacts have harmonics. A lone line is two tones that beat.
    return Family(hz, lines, in_envelope=True) if len(lines) > 1 else None


def _comb(plain: Lines, hz: float, span: float) -> Family | None:
    """The harmonics in the plain spectrum of a rate near `hz`, if they are no coincidence."""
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
    return (
        Family(rate, lines, in_envelope=False) if len(lines) >= FEWEST and chance < CHANCE else None
    )


def _coincidence(lines: Lines, top: float, teeth: int, hits: int) -> float:
    """How likely `hits` or more of `teeth` frequencies, drawn below `top`, fall on a line."""
    share = min(1, 2 * lines.tolerance(lines.frequencies[lines.frequencies < top]).sum() / top)
    ways = (math.comb(teeth, n) * share**n * (1 - share) ** (teeth - n) for n in range(hits))
    return float(1 - sum(ways))
