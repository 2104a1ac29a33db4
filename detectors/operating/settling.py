"""Whether a rig that was changing has come to rest at one speed."""

from collections.abc import Sequence

import numpy as np

from shaftwatch.detectors.frontend.frames import FRAMES_PER_SECOND
from shaftwatch.detectors.operating.lines import Lines
from shaftwatch.detectors.operating.regime import Levels
from shaftwatch.detectors.tick import TICKS_PER_SECOND, Floats

SETTLING_SECONDS = 2
SETTLING_FRAMES = SETTLING_SECONDS * FRAMES_PER_SECOND
SETTLING_TICKS = SETTLING_SECONDS * TICKS_PER_SECOND

SPEED_DRIFT = 0.006
"""A steady speed moves less than this share in a second. A two-minute run-up moves more."""
SPEED_RANGE = 0.03
LEVEL_DRIFT_DB = 3.0
SHAPE_DRIFT = 0.5
"""The share of a steady rig's power that may go to other frequencies from second to second."""
BAND_BINS = 8

CREEP_TICKS = 8 * TICKS_PER_SECOND
CREEP_DB = 0.8
"""With no plain line to go by, only a level that holds for long shows that a run-up is over."""


def speed_settled(rpm: Sequence[float]) -> bool:
    """From the tachometer's latest readings, one for each tick."""
    if len(rpm) < SETTLING_TICKS:
        return False
    half = SETTLING_TICKS // 2
    earlier, later = sum(rpm[:half]) / half, sum(rpm[half:]) / half
    return abs(later - earlier) < SPEED_DRIFT * later and max(rpm) - min(rpm) < SPEED_RANGE * later


def settled_lines(frames: Floats, levels: Sequence[Levels], stopped: bool) -> Lines | None:
    """The lines of the latest frames, if they and the latest ticks' levels have held still."""
    good = frames.sum(axis=(0, 2)) > 0
    if not good.any():
        return None
    history = np.array(levels)[:, good]
    earlier, later = (_bands(half[:, good]) for half in np.split(frames, 2))
    before, after = earlier.sum(axis=1, keepdims=True), later.sum(axis=1, keepdims=True)
    if (
        np.abs(10 * np.log10(after / before)).max() > LEVEL_DRIFT_DB
        or np.abs(later / after - earlier / before).sum(axis=1).mean() / 2 > SHAPE_DRIFT
        # The window hides a frame's last samples, and with them a start that has just begun.
        or np.ptp(history[-SETTLING_TICKS:], axis=0).min() > 3 * LEVEL_DRIFT_DB
    ):
        return None
    lines = Lines.of(frames)
    # Hum, and whatever else a stopped rig picks up, holds still during a run-up too.
    if stopped or lines.faint or (lines.idle and lines.share < 0.5):
        span = len(history) // 4
        creep = np.nanmean(history[-span:]) - np.nanmean(history[:span])
        if not abs(creep) < CREEP_DB:
            return None
    if lines.faint:
        return lines
    kept, ratio, error = np.transpose([lines.follow(frame) for frame in frames])
    first, second = np.split(ratio, 2)
    doubt = np.median(error)
    moving = abs(second.mean() - first.mean()) > SPEED_DRIFT + doubt
    turning = np.ptp(ratio) > SPEED_RANGE + 4 * doubt
    return None if moving or turning or np.sort(kept)[2] < 0.6 else lines


def _bands(frames: Floats) -> Floats:
    spectrum = frames.mean(axis=0)
    return np.add.reduceat(spectrum, np.arange(0, spectrum.shape[1], BAND_BINS), axis=1)
