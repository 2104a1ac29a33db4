"""How both forms of `wavelet` name what they found."""

from collections.abc import Sequence

import numpy as np

from shaftwatch.config.words import in_words
from shaftwatch.detectors.periodogram.detector import Explanation

DB = 10 / np.log(10)
"""Decibels in one unit of the natural logarithm of power."""

MOST_BANDS = 8
BANDS_IN_MESSAGE = 3


def name_bands(moves: Sequence[tuple[float, float, float]]) -> Explanation:
    """Explain bands given as (lowest frequency, highest frequency, dB moved), the worst first."""
    bands = [
        {"from_hz": round(float(low)), "to_hz": round(float(high)), "db": round(float(db), 1)}
        for low, high, db in moves[:MOST_BANDS]
    ]
    places = [f"{b['db']:+.1f} dB over {b['from_hz']}-{b['to_hz']} Hz" for b in bands]
    others = ", with more bands besides" if len(bands) > BANDS_IN_MESSAGE else ""
    named = in_words(places[:BANDS_IN_MESSAGE])
    return Explanation(
        f"The spectrum has moved from its baseline by {named}{others}.", {"bands": bands}
    )
