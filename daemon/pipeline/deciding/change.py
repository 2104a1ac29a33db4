"""How far the present spectrum is from what is expected at this speed and load."""

from collections.abc import Iterable

import numpy as np

from shaftwatch.detectors.baseline.comparison import NOW, Compared
from shaftwatch.detectors.baseline.segments import HERTZ, ORDERS
from shaftwatch.detectors.frontend.orders import BINS, HIGHEST_ORDER, TURNS
from shaftwatch.detectors.tick import TICKS_PER_SECOND, Floats

SECONDS = 3
CHANCE = 2.0
"""Noise alone lifts some line to this many times the general power."""
_ORDERS = np.arange(BINS) / TURNS
_OFF = np.abs(_ORDERS - _ORDERS.round())
FAMILIES = (_ORDERS == 1, (_OFF == 0) & (_ORDERS > 1), _OFF > 3 / TURNS)
"""1X, its harmonics, and all between them. What lies above these orders is a fourth family."""


def change_db(recent: Iterable[Compared]) -> Floats | None:
    """For each channel, the dB of the line that has risen most or the band that has moved most.

    A second fault is often the smaller one, and would not show in that. So the highest line of
    each other family adds its power, as far as that stands over the general rise.
    """
    ticks = list(recent)[-SECONDS * TICKS_PER_SECOND :]
    expected, shaft = (ticks[-1].expected, ticks[-1].shaft) if ticks else (None, None)
    if not (expected and shaft):
        return None
    if not (residuals := [tick.residual for tick in ticks if tick.residual]):
        rms = np.sqrt(np.mean([tick.samples**2 for tick in ticks[-2:]], axis=(0, 2)))
        gross: Floats = 20 * np.log10(np.maximum(rms / expected.levels[:, 0], 1))
        return gross
    bands = np.abs(np.mean([residual.bands for residual in residuals], axis=0)).max(axis=1)
    largest, excesses = 10 ** (bands / 10), [np.zeros(len(bands))]
    for kind in (HERTZ, ORDERS):
        frames = [lines.ratios[:, NOW] for one in residuals if (lines := one.lines[kind])]
        if frames and (usual := expected.spectra[kind]):
            ratios = np.where(np.isfinite(usual.ceiling), np.mean(frames, axis=0), 1)
            largest = np.fmax(largest, ratios.max(axis=1))
            excess = ratios - CHANCE * np.median(ratios, axis=1, keepdims=True)
            above = expected.axis(kind) > HIGHEST_ORDER * shaft.speed
            for family in FAMILIES if kind == ORDERS else [above]:
                excesses.append(np.nan_to_num(excess[:, family]).max(axis=1, initial=0))
    total: Floats = 10 * np.log10(largest + np.sum(excesses, axis=0) - np.max(excesses, axis=0))
    return total
