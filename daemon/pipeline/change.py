"""How far the present spectrum is from what is expected at this speed and load."""

from collections.abc import Iterable

import numpy as np

from shaftwatch.detectors.baseline.comparison import NOW, Compared
from shaftwatch.detectors.baseline.expectation import HERTZ, ORDERS
from shaftwatch.detectors.tick import TICKS_PER_SECOND, Floats

SECONDS = 3


def change_db(recent: Iterable[Compared]) -> Floats | None:
    """For each channel, the dB of the line that has risen most or the band that has moved most."""
    ticks = list(recent)[-SECONDS * TICKS_PER_SECOND :]
    expected = ticks[-1].expected if ticks else None
    if not expected:
        return None
    if not (residuals := [tick.residual for tick in ticks if tick.residual]):
        rms = np.sqrt(np.mean([tick.samples**2 for tick in ticks[-2:]], axis=(0, 2)))
        gross: Floats = 20 * np.log10(np.maximum(rms / expected.levels[:, 0], 1))
        return gross
    sizes = [np.abs(np.mean([residual.bands for residual in residuals], axis=0)).max(axis=1)]
    for kind in (HERTZ, ORDERS):
        frames = [lines.ratios[:, NOW] for one in residuals if (lines := one.lines[kind])]
        if frames and (usual := expected.spectra[kind]):
            ratios = np.where(np.isfinite(usual.ceiling), np.mean(frames, axis=0), 1)
            sizes.append(10 * np.log10(ratios.max(axis=1)))
    largest: Floats = np.fmax.reduce(sizes)
    return largest
