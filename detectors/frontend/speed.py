"""The shaft's speed from the vibration's lines, where no sensor gives it.

Where the lines do not tell either, the shaft is presumed to turn as it last did, and no speed is
reported.
"""

import math
from collections import deque
from statistics import median

import numpy as np
from scipy.ndimage import uniform_filter1d

from shaftwatch.detectors.frontend.frames import FRAME_TICKS, Framer
from shaftwatch.detectors.frontend.harmonics import shaft_speed
from shaftwatch.detectors.frontend.peaks import FAINT_DB, LOWEST_CELLS, Peaks
from shaftwatch.detectors.frontend.template import JUMP, LineTemplate
from shaftwatch.detectors.model import Healthy
from shaftwatch.detectors.tick import (
    TICKS_PER_SECOND,
    Floats,
    Quality,
    Tick,
    tick_length,
)

ARBITRARY_SPEED = 30.0
"""The speed that is assumed, in turns a second, if neither the config nor the lines give one."""
FEWEST_TURNS = 5
"""The tracker's frames are lengthened to hold this many turns, so that 1X clears the first bins."""
MEAN_FRAMES, TRIAL_FRAMES = 3, 7
"""Lines are first found in the mean of so many frames, and tried on so many."""
RELIABLE, ERROR = 0.8, 0.01
"""Lines are followed only if they give the speed in this share of the frames, within this error."""
MISSED_FRAMES = 4
"""A knock hides the lines from fewer frames than this."""
LEARNED_FRAMES = 64
"""The healthy frames that a template is made from."""


class LineTracker:
    """Follows the speed through the vibration alone."""

    def __init__(self, rate: float, channels: int, nominal_rpm: float | None) -> None:
        self.nominal = nominal_rpm and nominal_rpm / 60
        self.speed = self.nominal or ARBITRARY_SPEED
        """The latest speed that was measured, in turns a second."""
        self.true = False
        """Whether `speed` is the shaft's own, and not just in proportion to it."""
        self.lines: LineTemplate | None = None
        self.has_seen_lines = False
        """Whether what was learned has more than hum, even if too unsteady to be followed."""
        turns = self.speed * FRAME_TICKS * tick_length(rate) / rate
        ticks = FRAME_TICKS * 2 ** max(math.ceil(math.log2(FEWEST_TURNS / turns)), 0)
        self._framer, self._shares_frames = Framer(rate, channels, ticks), ticks == FRAME_TICKS
        self.cell = float(self._framer.frequencies[1])
        self._frames: deque[Floats] = deque(maxlen=TRIAL_FRAMES)
        self._readings: deque[float] = deque(maxlen=3)
        self._missed, self._in_a_row = MISSED_FRAMES, 0

    @property
    def found(self) -> bool:
        return self.lines is not None and self._missed < MISSED_FRAMES

    @property
    def locked(self) -> bool:
        """Whether each of the latest frames gave a speed. A lone frame of noise may give one."""
        return self.found and self._in_a_row >= MISSED_FRAMES

    @property
    def leaping(self) -> bool:
        """Whether the latest frame showed quite another speed, which is not yet confirmed."""
        return (
            self.found and bool(self._readings) and abs(self._readings[-1] / self.speed - 1) > JUMP
        )

    @property
    def shows_shaft(self) -> bool:
        """Whether there is more to its lines than mains hum."""
        return self.lines is not None and self.lines.more_than_hum

    @property
    def ready(self) -> bool:
        """Whether enough signal has come to find lines in."""
        return len(self._frames) == TRIAL_FRAMES

    def take(self, tick: Tick) -> Floats | None:
        """Take each tick. Give the frame that ends with it, which is longer for a slow shaft."""
        if not tick.joined:
            self._frames.clear()
        frame = tick.frame
        if not self._shares_frames:
            frame = self._framer.push(tick.samples, tick.quality, tick.joined)
        if frame is None or Quality.GOOD not in tick.quality:
            return None
        self._frames.append(frame)
        return frame

    def follow(self, frame: Floats, home: float) -> None:
        """Read the speed from a frame, given the last speed that was learned."""
        if not self.lines:
            return
        if not (reading := self._read(self.lines, frame, home, self.speed)):
            self._missed, self._in_a_row = self._missed + 1, 0
            return
        self._in_a_row += 1
        self._readings.append(reading)
        if abs(reading / self.speed - 1) > ERROR:  # One frame alone does not move the speed far.
            reading = median(self._readings)
        self.speed, self._missed = reading, 0

    def shows_1x_at(self, speed: float) -> bool:
        """Whether the frames resolve 1X at this speed, in turns a second.

        At a slower one, a neighbour's lines could be taken for the shaft's higher harmonics.
        """
        return speed >= LOWEST_CELLS * self.cell

    def peaks(self) -> Peaks:
        """The plain lines of the latest frames."""
        return Peaks.of(np.mean(list(self._frames)[-MEAN_FRAMES:], axis=0), self.cell)

    def has_new_lines(self) -> bool:
        """Whether a plain line stands that is neither known nor hum."""
        peaks = self.peaks()
        known = self.lines.peaks.hz if self.lines else np.empty(0)
        misses = np.abs(peaks.hz[~peaks.hum, None] - known).min(axis=1, initial=np.inf)
        return bool((misses > 2 * peaks.cell).any())

    def acquire(self) -> None:
        """Follow the lines that there are now, and work out which speed they belong to."""
        peaks = self.peaks()
        speed = shaft_speed(peaks, self.nominal)
        lines = LineTemplate.of(peaks, speed or self.nominal or ARBITRARY_SPEED)
        readings = np.array(
            [self._read(lines, frame, lines.speed, lines.speed) for frame in self._frames]
        )
        # The speed may be moving, so the readings are held against a straight line.
        steps = np.arange(len(readings)) * np.median(readings[2:] - readings[:-2]) / 2
        course = steps + np.median(readings - steps)
        self.forget()
        self.speed, self.true = lines.speed, False
        if _reliable(readings, course):
            self.lines, self.true, self._missed = lines, speed is not None, 0
            self._readings.extend([self.speed] * 2)

    def refine(self, healthy: Healthy, keep: bool) -> float:
        """Make the template anew from healthy signal. If that is unreliable, `keep` the old one.

        Returns the factor that corrects all speeds so far: 1, unless the new lines are the first
        to show the true speed.
        """
        lines, reliable = self._lines_of(healthy)
        self.has_seen_lines = bool(lines and lines.more_than_hum)
        self.lines = lines if reliable else self.lines if keep else None
        if self.true or not self.lines:
            return 1.0
        peaks = self.lines.peaks
        speed = shaft_speed(peaks.where(np.argsort(peaks.hz)), self.nominal)
        if not speed:
            return 1.0
        factor = speed / self.lines.speed
        self.lines, self.true, self.speed = LineTemplate(peaks, speed), True, self.speed * factor
        self._readings.extend([self.speed] * 3)
        return factor

    def forget(self) -> None:
        self.lines, self._missed = None, MISSED_FRAMES

    def lose(self, speed: float) -> None:
        """Go on from a speed that was measured in another way."""
        self.speed, self._missed = speed, MISSED_FRAMES
        self._readings.clear()

    def learned_lines(self, healthy: Healthy) -> LineTemplate | None:
        """The lines of healthy running, if they can be followed."""
        lines, reliable = self._lines_of(healthy)
        return lines if reliable else None

    def _lines_of(self, healthy: Healthy) -> tuple[LineTemplate | None, bool]:
        """A template from the latest stretches at the usual speed, and whether it is reliable."""
        speeds = np.array([np.mean(motion.speed) for motion in healthy.motions])
        usual = float(np.sort(speeds)[len(speeds) // 2])
        hz = self._framer.frequencies
        frames: list[Floats] = []
        course: list[float] = []
        for index in np.lexsort((-np.arange(len(speeds)), np.abs(speeds - usual))):
            more = self._framer.frames(healthy.stretches[index].astype(np.float64))
            # Readings must not be held against their own scatter, so the course is smoothed.
            ticks = healthy.motions[index].speed
            ticks = uniform_filter1d(ticks, 2 * TICKS_PER_SECOND + 1, mode="nearest")
            frames += list(more)
            course += ticks[np.linspace(0, len(ticks), len(more) + 2)[1:-1].astype(int)].tolist()
            if len(frames) >= LEARNED_FRAMES:
                break
        if len(frames) < TRIAL_FRAMES:
            return self.lines, True
        pairs = list(zip(frames, course, strict=True))
        aligned = [[np.interp(hz * at / usual, hz, row) for row in frame] for frame, at in pairs]
        lines = LineTemplate.of(Peaks.of(np.median(aligned, axis=0), self.cell), usual)
        readings = np.array([self._read(lines, frame, at, at) for frame, at in pairs])
        return lines, _reliable(readings, np.array(course))

    def _read(self, lines: LineTemplate, frame: Floats, home: float, last: float) -> float:
        return lines.locate(Peaks.of(frame, self.cell, FAINT_DB), home, last) or 0.0


def _reliable(readings: Floats, course: Floats) -> bool:
    return bool(np.mean(np.abs(readings - course) < ERROR * course) >= RELIABLE)
