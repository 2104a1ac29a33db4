"""Words a `spectrum` alarm: the frequencies at which it is over its limit, and by how many dB.

These are no peaks of the spectrum, since a line that has faded is named too.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from shaftwatch.detectors.periodogram.detector import MOST_LISTED, Explanation
from shaftwatch.detectors.tick import Floats

LINE_BINS = 4
"""Bins this near to a line are part of it."""


class Line(NamedTuple):
    evidence: float
    hz: float
    db: float
    width: float
    """That of its spectrum's bins, in Hz."""
    impacts: bool
    """It is a line of the impacts' spectrum: a rate of impacts, and no tone."""


def find_lines(
    frequencies: Floats, evidence: Floats, now: Floats, mean: Floats, impacts: bool = False
) -> list[Line]:
    """The places where `evidence` is over its limit, and how far `now` is from `mean` there."""
    remaining, width = evidence.copy(), float(frequencies[1] - frequencies[0])
    lines: list[Line] = []
    while len(lines) < MOST_LISTED and remaining.max() >= 1:
        worst = int(remaining.argmax())
        near = slice(max(worst - LINE_BINS, 0), worst + LINE_BINS + 1)
        remaining[near] = 0
        # The centre of the power gained or lost places a line to a fraction of a bin.
        gained = now[near] - mean[near] if now[worst] > mean[worst] else mean[near] - now[near]
        weights = np.maximum(gained, 0) ** 2
        hz = frequencies[near] @ weights / weights.sum() if weights.any() else frequencies[worst]
        top = near.start + int(weights.argmax())
        db = 10 * np.log10(now[top] / mean[top])
        lines.append(Line(float(evidence[worst]), float(hz), float(db), width, impacts))
    return lines


def name_lines(found: Sequence[Line]) -> Explanation:
    """The alarm's message and details: tones first, then impacts, and each of them only once."""
    lines: list[Line] = []
    for line in sorted(_sharpest(found), key=lambda line: (line.impacts, -line.evidence)):
        same = (abs(line.hz - one.hz) < one.width for one in lines if one.impacts == line.impacts)
        if len(lines) < MOST_LISTED and not any(same):
            lines.append(line)
    return Explanation.of("lines", list(map(_place, lines)), list(map(_described, lines)))


def _sharpest(found: Sequence[Line]) -> list[Line]:
    """Drop the lines that are only a Hann window's spread of one that a finer spectrum shows."""

    def spreads(sharp: Line, line: Line) -> bool:
        finer = sharp.impacts == line.impacts and sharp.width < line.width / 2
        return finer and abs(line.hz - sharp.hz) < 2 * line.width

    return [line for line in found if not any(spreads(other, line) for other in found)]


def _place(line: Line) -> str:
    hz = f"{line.hz:.1f}" if line.hz < 10 else f"{line.hz:.0f}"
    return f"{line.db:+.1f} dB {'in impacts ' if line.impacts else ''}at {hz} Hz"


def _described(line: Line) -> dict[str, Any]:
    figures = {"hz": round(line.hz, 1), "db": round(line.db, 1)}
    return {**figures, "impacts": True} if line.impacts else figures
