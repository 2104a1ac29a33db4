"""Names the lines behind an alarm."""

import numpy as np

from shaftwatch.detectors.spectral.detector import Explanation
from shaftwatch.detectors.spectral.periodograms import in_words
from shaftwatch.detectors.tick import Floats

MOST_LINES = 8
LINES_IN_MESSAGE = 3
LINE_BINS = 4
"""Bins this near to a line are part of it."""


def name_lines(frequencies: Floats, evidence: Floats, now: Floats, mean: Floats) -> Explanation:
    """The places where `evidence` is over its limit, and how far `now` is from `mean` there."""
    remaining = evidence.copy()
    lines: list[dict[str, float]] = []
    while len(lines) < MOST_LINES and (not lines or remaining.max() >= 1):
        worst = int(remaining.argmax())
        near = slice(max(worst - LINE_BINS, 0), worst + LINE_BINS + 1)
        remaining[near] = 0
        # The centre of the power gained or lost places a line to a fraction of a bin.
        weights = (now[near] - mean[near]) ** 2
        hz = frequencies[near] @ weights / weights.sum() if weights.any() else frequencies[worst]
        db = 10 * np.log10(now[worst] / mean[worst])
        lines.append({"hz": round(float(hz), 1), "db": round(float(db), 1)})
    places = [f"{line['db']:+.1f} dB at {line['hz']:.0f} Hz" for line in lines[:LINES_IN_MESSAGE]]
    others = ", with more lines besides" if len(lines) > LINES_IN_MESSAGE else ""
    message = f"The spectrum has moved from its baseline by {in_words(places)}{others}."
    return Explanation(message, {"lines": lines})
