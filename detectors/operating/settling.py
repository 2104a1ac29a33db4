"""Whether a rig that was changing has come to rest at one speed."""

from collections.abc import Sequence

import numpy as np

from shaftwatch.detectors.frames import FRAMES_PER_SECOND
from shaftwatch.detectors.operating.lines import Lines
from shaftwatch.detectors.tick import TICKS_PER_SECOND, Floats

SETTLING_SECONDS = 2
SETTLING_FRAMES = SETTLING_SECONDS * FRAMES_PER_SECOND
SETTLING_TICKS = SETTLING_SECONDS * TICKS_PER_SECOND

SPEED_DRIFT = 0.006
"""A steady speed moves less than this share in a second. A two-minute run-up moves more."""
LEVEL_DRIFT_DB = 3.0
IDLE_LEVEL_DRIFT_DB = 1.0
"""With no line to go by, only a steady level shows that the rig is not running up."""
SHAPE_DRIFT = 0.5
"""The share of a steady rig's power that may go to other frequencies from second to second."""
BAND_BINS = 8


def speed_settled(rpm: Sequence[float]) -> bool:
    """From the tachometer's latest readings, one for each tick."""
    if len(rpm) < SETTLING_TICKS:
        return False
    half = SETTLING_TICKS // 2
    earlier, later = sum(rpm[:half]) / half, sum(rpm[half:]) / half
    return abs(later - earlier) < SPEED_DRIFT * later and max(rpm) - min(rpm) < 0.03 * later


def settled_lines(frames: Floats) -> Lines | None:
    """The lines of the latest frames, if they and the level have held still."""
    earlier, later = (_bands(half) for half in np.split(frames, 2))
    if not len(earlier):
        return None
    before, after = earlier.sum(axis=1, keepdims=True), later.sum(axis=1, keepdims=True)
    level_drift = np.abs(10 * np.log10(after / before)).max()
    shape_drift = np.abs(later / after - earlier / before).sum(axis=1).mean() / 2
    if level_drift > LEVEL_DRIFT_DB or shape_drift > SHAPE_DRIFT:
        return None
    lines = Lines.of(frames)
    if lines.idle and level_drift > IDLE_LEVEL_DRIFT_DB:
        return None
    kept, ratio, error, _ = np.transpose([lines.follow(frame) for frame in frames])
    first, second = np.split(ratio, 2)
    moving = abs(second.mean() - first.mean()) > SPEED_DRIFT + np.median(error)
    return None if moving or np.sort(kept)[1] < 0.6 else lines


def _bands(frames: Floats) -> Floats:
    """The power in broad bands, for the channels that were good throughout."""
    spectrum = frames.mean(axis=0)
    spectrum = spectrum[spectrum.sum(axis=1) > 0]
    return np.add.reduceat(spectrum, np.arange(0, spectrum.shape[1], BAND_BINS), axis=1)
