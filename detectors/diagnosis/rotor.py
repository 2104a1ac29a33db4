"""Faults of the rotor, which show at whole and fractional orders of the plain spectrum."""

from collections.abc import Iterator

import numpy as np

from shaftwatch.detectors.diagnosis.clues import Claim, Clues
from shaftwatch.detectors.diagnosis.lines import Line, added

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
WHIRL = (0.395, 0.485)
"""0.40X to 0.48X, as rounded."""
TELLING = 2
"""The weight of lines that a healthy rotor does not have at all."""

# With no baseline, a line is judged by what healthy machines commonly show.
USUAL_2X = 1.0
USUAL_OTHERS = 0.25
"""Amplitudes as shares of 1X."""
NOTICEABLE = 0.25
"""The share of the channel's RMS that a fault's lines must then make up."""


def rub_period(clues: Clues) -> int | None:
    """The turns between two contacts, if the lines are those of a rub."""
    for turns, orders in FRACTIONS.items():
        lowest = clues.plain.clear.at(clues.shaft * orders[:4])
        place = clues.shaft / turns
        first = clues.plain.clear.between(place * (1 - LOCKED), place * (1 + LOCKED))
        # Half speed is a rub's by itself. A lone third or quarter might be a cage or a belt.
        if len(lowest) >= 3 or (first and (turns == 2 or len(lowest) == 2)):
            return turns
    return None


def rotor_claims(clues: Clues) -> Iterator[Claim]:
    shaft, plain, where = clues.shaft, clues.plain.clear, f"on {clues.channel}"
    first = plain.at([shaft])

    def unusual(lines: list[Line], share: float) -> list[Line]:
        if clues.compared:
            return lines
        least = share * first[0].amplitude if first else 0
        lines = [line for line in lines if line.amplitude > least]
        return lines if added(lines) > NOTICEABLE * clues.rms else []

    # Every rotor has some 1X, so only a baseline can tell that there is too much.
    if first and clues.compared:
        yield Claim(
            "unbalance",
            added(first),
            f"1X ({shaft:.1f} Hz) {where} is {clues.growth(first)}, which suggests unbalance.",
        )
    if second := unusual(plain.at([2 * shaft]), USUAL_2X):
        height = clues.growth(second) if clues.compared else "higher than 1X"
        yield Claim(
            "misalignment",
            added(second),
            f"2X ({2 * shaft:.1f} Hz) {where} is {height}, which suggests misalignment.",
        )
    harmonics = unusual(plain.at(shaft * HARMONICS), USUAL_OTHERS)
    harmonics = [line for line in harmonics if added([line]) > TRACE * added(second)]
    if len(harmonics) >= MANY:
        yield Claim(
            "looseness",
            added(harmonics + second),
            f"{clues.name(harmonics)} {where} are {clues.growth(harmonics)}; "
            "so many harmonics suggest looseness.",
        )
    turns = rub_period(clues)
    if turns and (fractions := unusual(plain.at(shaft * FRACTIONS[turns]), USUAL_OTHERS)):
        yield Claim(
            "rub",
            TELLING * added(fractions),
            f"Fractional orders {where} ({clues.name(fractions[:4])}) are "
            f"{clues.growth(fractions)}, which suggests a rub.",
        )
    others = plain.without(shaft / turns) if turns else plain
    if whirl := unusual(others.between(WHIRL[0] * shaft, WHIRL[1] * shaft), USUAL_OTHERS):
        line = max(whirl, key=lambda line: line.added)
        yield Claim(
            "oil_whirl",
            TELLING * added([line]),
            f"A line at {line.hz / shaft:.2f}X ({line.hz:.1f} Hz) {where} is "
            f"{clues.growth([line])}, which in a journal bearing suggests oil whirl.",
        )
