"""How both forms of `wavelet` name what they found."""

from collections.abc import Sequence

import numpy as np

from shaftwatch.detectors.periodogram.detector import Explanation

DB = 10 / np.log(10)
"""Decibels in one unit of the natural logarithm of power."""


def name_bands(moves: Sequence[tuple[float, float, float]]) -> Explanation:
    """Explain bands given as (lowest frequency, highest frequency, dB moved), the worst first."""
    bands = [
        {"from_hz": round(float(low)), "to_hz": round(float(high)), "db": round(float(db), 1)}
        for low, high, db in moves
    ]
    places = [f"{b['db']:+.1f} dB over {b['from_hz']}-{b['to_hz']} Hz" for b in bands]
    return Explanation.of("bands", places, bands)
