"""How far the present spectrum is from the baseline's."""

from functools import lru_cache

import numpy as np

from shaftwatch.daemon.pipeline.baseline import Baseline
from shaftwatch.daemon.pipeline.front import Front
from shaftwatch.detectors.frontend.frames import Framer
from shaftwatch.detectors.tick import TICKS_PER_SECOND, Floats

SECONDS = 3


def change_db(front: Front, baseline: Baseline) -> dict[str, float]:
    """For each channel, the change in the line that has moved most."""
    ticks = list(front.recent)[-SECONDS * TICKS_PER_SECOND :]
    if not (frames := [tick.frame for tick in ticks if tick.frame is not None]):
        return {}
    moved = np.abs(10 * np.log10(_smoothed(np.mean(frames, axis=0)) / _usual(baseline)))
    sizes = zip(front.config.vibration, moved.max(axis=1).tolist(), strict=True)
    return {channel.name: size for channel, size in sizes if np.isfinite(size)}


@lru_cache(maxsize=1)
def _usual(baseline: Baseline) -> Floats:
    healthy = baseline.healthy
    framer = Framer(healthy.rate, len(healthy.stretches[0]))
    pieces = healthy.stretches[:: max(len(healthy.stretches) // 8, 1)]
    frames = [framer.frames(piece.astype(np.float64)) for piece in pieces]
    return _smoothed(np.concatenate(frames).mean(axis=0))


def _smoothed(power: Floats) -> Floats:
    return power[:, 2:-4] + power[:, 3:-3] + power[:, 4:-2] + 1e-200
