"""Faults of the rotor, which show at whole and fractional orders of the plain spectrum."""

import math
from collections.abc import Iterator

import numpy as np

from shaftwatch.detectors.diagnosis.clues import SLIGHT, Claim, Clues
from shaftwatch.detectors.diagnosis.growth import GROWTH, Line, added
from shaftwatch.detectors.frontend.peaks import MAINS_HZ

HARMONICS = np.arange(3, 11)
MANY = 4
"""So many of 3X to 10X make looseness. Misalignment raises 3X and 4X too."""
TRACE = 0.1
"""A harmonic that gained less than this share of what 2X did is only the tail of 2X."""
FRACTIONS = {
    2: np.arange(0.5, 10),
    3: np.array([thirds / 3 for thirds in range(1, 15) if thirds % 3]),
    4: np.arange(0.25, 4, 0.5),
}
"""The orders of a rub, by the turns from one contact to the next."""
LOCKED = 0.025
"""A rub keeps to its fraction within this share, which parts it from a whirl at 0.48X."""
COMPARABLE_SPEED = 0.05
WHIRL = (0.395, 0.485)
"""0.40X to 0.48X, as rounded."""

# With no baseline, a line is judged by what healthy machines commonly show.
USUAL_2X = 1.0
USUAL_OTHERS = 0.2
"""Amplitudes as shares of 1X."""
NOTICEABLE = 0.25
"""The share of the channel's RMS that a fault's lines must then make up."""
MOST = 6
"""So many of 3X to 10X then make looseness."""
KNOCK = 0.5
"""A loose part that lands once a turn modulates the ringing this deeply."""


def rub_period(clues: Clues) -> int | None:
    """The turns between two contacts, if the lines are those of a rub."""
    for turns, orders in FRACTIONS.items():
        lowest = clues.plain.clear.at(clues.shaft * orders[:4])
        place = clues.shaft / turns
        first = clues.plain.clear.between(place * (1 - LOCKED), place * (1 + LOCKED))
        # A lone line at 1/2X shows a rub. A lone one at 1/3X or 1/4X might be a cage or a belt.
        if len(lowest) >= 3 or (first and (turns == 2 or len(lowest) == 2)):
            return turns
    return None


def rotor_claims(clues: Clues, turns: int | None) -> Iterator[Claim]:
    """Claims of unbalance, looseness, misalignment, rub and oil whirl. `turns` is `rub_period`."""
    shaft, plain, where = clues.shaft, clues.plain.clear, f"on {clues.channel}"
    first = plain.at([shaft])

    def unusual(lines: list[Line], share: float) -> list[Line]:
        if not clues.compared:
            least = share * first[0].amplitude if first else 0
            lines = [line for line in lines if line.amplitude > least]
        return (
            lines if added(lines) > (SLIGHT if clues.compared else NOTICEABLE) * clues.rms else []
        )

    def claim(fault: str, lines: list[Line], order: float, evidence: str) -> Claim:
        # Above 1X lines are weighed in velocity, where high harmonics count for little.
        sizes = (added([line]) * min(1, shaft / line.hz) for line in lines)
        weight = math.hypot(*sizes) / clues.rms
        return Claim(fault, weight, evidence, clues.channel, "velocity", order)

    # Every rotor has some 1X, so only a baseline can tell that there is too much.
    # A rotating force drives every sensor, whereas a load moves 1X from one to another.
    if (
        (before := clues.healthy_shaft)
        and unusual(first, 0)
        and first[0].amplitude * clues.kept_1x**2 > GROWTH * first[0].usual
    ):
        height = clues.growth(first)
        evidence = f"1X ({shaft:.1f} Hz) {where} is {height}, which suggests unbalance"
        if not math.isclose(shaft, before, rel_tol=COMPARABLE_SPEED):
            evidence += f", or a critical speed, as the baseline is at {60 * before:.0f} rpm"
        yield claim("unbalance", first, 1, f"{evidence}.")

    second = plain.at([2 * shaft])
    harmonics = unusual(plain.at(shaft * HARMONICS), USUAL_OTHERS)
    harmonics = [line for line in harmonics if added([line]) > TRACE * added(second)]
    if _loose(clues, harmonics):
        evidence = (
            f"{clues.name(harmonics)} {where} are {clues.growth(harmonics)}; "
            "so many harmonics suggest looseness."
        )
        yield claim("looseness", harmonics + second, 1, evidence)
    elif unusual(second, USUAL_2X) and (clues.compared or _dominates(clues, second)):
        height = clues.growth(second) if clues.compared else "higher than 1X"
        evidence = f"2X ({2 * shaft:.1f} Hz) {where} is {height}, which suggests misalignment."
        yield claim("misalignment", second, 2, evidence)

    if turns and (fractions := unusual(plain.at(shaft * FRACTIONS[turns]), USUAL_OTHERS)):
        evidence = (
            f"Fractional orders {where} ({clues.name(fractions[:4])}) are "
            f"{clues.growth(fractions)}, which suggests a rub."
        )
        yield claim("rub", fractions, 1 / turns, evidence)
    others = plain.without(shaft / turns) if turns else plain
    if whirl := unusual(others.between(WHIRL[0] * shaft, WHIRL[1] * shaft), USUAL_OTHERS):
        line = max(whirl, key=lambda line: line.added)
        evidence = (
            f"A line at {line.hz / shaft:.2f}X ({line.hz:.1f} Hz) {where} is "
            f"{clues.growth([line])}, which in a journal bearing suggests oil whirl."
        )
        yield claim("oil_whirl", [line], line.hz / shaft, evidence)


def _dominates(clues: Clues, second: list[Line]) -> bool:
    """Whether 2X is much of the whole RMS, and is not at twice the mains' frequency.

    Exceeding 1X is not enough, as a healthy rotor's 2X may do so below its critical speed.
    """
    hum = clues.plain.at(2 * np.array(MAINS_HZ))
    return added(second) > clues.overall / 2 and second[0] not in hum


def _loose(clues: Clues, harmonics: list[Line]) -> bool:
    """Whether a whole row of harmonics is high, as in looseness. Vanes and gears raise a few."""
    sizes = sorted((added([line]) for line in harmonics), reverse=True)
    count = MANY if clues.compared else MOST
    if len(sizes) < count or sizes[count - 1] < SLIGHT * clues.rms:
        return False
    # Many healthy gearboxes and motors have such a row, but with a small 1X and no knock.
    whole_band = next(iter(clues.envelopes.values()))
    knocks = (
        math.hypot(*(line.added for line in whole_band.at(clues.shaft * np.arange(1, 5)))) > KNOCK
    )
    driven = added(clues.plain.at([clues.shaft])) > NOTICEABLE * clues.rms
    return clues.compared or knocks or driven
