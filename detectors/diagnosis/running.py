"""How a recording's machine was running: at what speed, and whether that held.

The front end's estimator proposes the speed and follows it. A recording has time for a finer
spectrum than the daemon's frames, so a proposal is also checked against that.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter

from shaftwatch.detectors.diagnosis.growth import find_lines
from shaftwatch.detectors.diagnosis.spectra import BINS_PER_CELL
from shaftwatch.detectors.diagnosis.speed import CONVINCING
from shaftwatch.detectors.diagnosis.survey import Survey, long_enough, survey
from shaftwatch.detectors.frontend.frames import Framer
from shaftwatch.detectors.frontend.harmonics import NOMINAL_SPAN, shaft_speed
from shaftwatch.detectors.frontend.peaks import FAINT_DB, Peaks
from shaftwatch.detectors.frontend.speed import MEAN_FRAMES
from shaftwatch.detectors.frontend.template import LineTemplate
from shaftwatch.detectors.tick import Floats

FRACTIONS = 1 / np.arange(2, 8)
LEAP = 0.15
"""A reading this share from the last frame's is a mismatch, as no shaft changes so quickly."""
MOVING = 1.08
"""Speeds that differ by more than this factor are too far apart to be examined as one."""
STEADY, STEADY_SECONDS = 1.02, 3
"""Among such speeds, a steady part keeps within this factor for so long."""
SMOOTHING = 5
"""The width of the median filter on a course of speeds."""


def find_speed(samples: Floats, rate: float, nominal_rpm: float | None = None) -> float | None:
    """The speed in rpm that samples shaped (channels, n) show, or None if that is in doubt."""
    if not long_enough(samples.shape[1], rate):
        return None
    if nominal_rpm is not None:
        shaft, span = nominal_rpm / 60, NOMINAL_SPAN
    else:
        plain = survey(samples, rate, 0).plain
        peaks = Peaks.of(plain.power[:, ::BINS_PER_CELL], plain.cell)
        shaft, span = shaft_speed(peaks, None, lowest_only=False) or 0, 0.01
    if not 0 < shaft < rate / 2:
        return None
    found = survey(samples, rate, shaft, span)
    # With no nominal speed far more candidates are tried, so a higher score is needed.
    sure = found.score if nominal_rpm else found.score > 2 * CONVINCING and not _ambiguous(found)
    return 60 * found.shaft if sure else None


def _ambiguous(found: Survey) -> bool:
    """Whether its 1X could as well be a harmonic of a slower shaft, or the half order of a rub."""
    for row in range(len(found.samples)):
        lines = find_lines(found.plain, row).clear
        first = max((line.amplitude for line in lines.at([found.shaft])), default=0)
        rivals = (line.amplitude > first / 2 for line in lines.at(found.shaft * np.array([2, 3])))
        if lines.at(found.shaft * FRACTIONS) or any(rivals):
            return True
    return False


class Movement(NamedTuple):
    spread: float
    """The highest speed that was seen over the lowest."""
    steady: tuple[float, float] | None
    """From when to when, in seconds, the speed last held."""


def movement(course: Floats, seconds: float) -> Movement | None:
    """How far the speed moved, and when it last held; None if it is steady enough throughout.

    `course` has speeds at even times over `seconds`, and NaN where they are unknown.
    """
    known = np.flatnonzero(~np.isnan(course))
    if len(known) < SMOOTHING:
        return None
    speeds = median_filter(course[known], SMOOTHING, mode="nearest")
    if (spread := float(speeds.max() / speeds.min())) <= MOVING:
        return None
    step = seconds / len(course)
    for last in reversed(range(len(known))):
        back = speeds[last::-1]
        held = int((np.maximum.accumulate(back) <= STEADY * np.minimum.accumulate(back)).sum())
        if (held - 1) * step >= STEADY_SECONDS:
            return Movement(
                spread, ((known[last - held + 1] + 0.5) * step, (known[last] + 0.5) * step)
            )
    return Movement(spread, None)


def speed_course(samples: Floats, rate: float) -> Floats:
    """In each frame, a number in proportion to the speed, or NaN where the lines are lost."""
    framer = Framer(rate, len(samples))
    frames = framer.frames(samples - samples.mean(axis=1, keepdims=True))
    cell, course = float(framer.frequencies[1]), np.full(len(frames), np.nan)
    starts = range(0, len(frames) - MEAN_FRAMES + 1, MEAN_FRAMES)
    found = [Peaks.of(frames[at : at + MEAN_FRAMES].mean(axis=0), cell) for at in starts]
    heights = [peaks.db[~peaks.hum].sum() for peaks in found]
    if not any(heights):
        return course
    # Take a template where the machine's own lines are tallest, and follow it both ways in time.
    best = int(np.argmax(heights))
    lines = LineTemplate.of(found[best], 1)
    for indices in (range(starts[best], len(frames)), range(starts[best], -1, -1)):
        last = 1.0
        for index in indices:
            speed = lines.locate(Peaks.of(frames[index], cell, FAINT_DB), last, last)
            if speed and abs(speed / last - 1) < LEAP:
                course[index] = last = speed
    return course
