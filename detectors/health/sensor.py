"""Follows one accelerometer from tick to tick."""

import math

import numpy as np

from shaftwatch.config.machine import Channel
from shaftwatch.detectors.health import shapes
from shaftwatch.detectors.health.faults import PATIENCE, Fault, Symptom
from shaftwatch.detectors.health.survey import LARGEST, RIPPLE, Survey, survey
from shaftwatch.detectors.tick import Floats, Quality

HIGH_PASS_HZ = 1.0
GROWTH = 1.5
"""A tick can hold a wild sample or a jump only if its range grew by this factor."""
LIVELY = 0.25
"""A signal with this much activity never rests by chance. A flickering one, with less, does."""
DROPOUT_SECONDS, DROPOUT_SAMPLES = 1 / 32, 64
"""A lively signal that rests for both of these has dropped out."""
PAUSE = 4
"""A rest this many times longer than any in the tick before may be the start of a dropout."""
FEWEST_STEPS = 16
"""A signal that spans fewer converter steps has equal extremes without clipping."""
NEAR_CLIP = 0.98
"""Calibration leaves the true rail a little to either side of the stated range."""
RECOVERY_TICKS = 4
"""A channel is not trusted for this long after a symptom: contacts bounce and filters ring."""


class Sensor:
    """Cleans and grades one channel. `rms` and `fault` are as of the latest tick."""

    def __init__(self, channel: Channel, rate: float) -> None:
        self.rms = 0.0
        self.fault = Fault(channel.name)
        self._rail = NEAR_CLIP * channel.clip if channel.clip else math.inf
        self._gain = 1 - math.exp(-2 * math.pi * HIGH_PASS_HZ / rate)
        self._dropout = max(DROPOUT_SECONDS * rate, DROPOUT_SAMPLES)
        self._stuck = PATIENCE[Symptom.FLAT] * rate
        self._last = Survey()
        self._offset = math.nan
        self._span = 0.0  # The range of the latest sound tick that moved.
        self._step = LARGEST
        self._failed = True  # Until it first moves.
        self._bad_ticks = self._clipped_ticks = 0

    def inspect(self, raw: Floats, cleaned: Floats, joined: bool) -> Quality:
        """Grade the tick `raw`, and fill `cleaned` from it."""
        if not joined:
            self._offset = math.nan
        seen = self._survey(raw, cleaned)
        grew = seen.high - seen.low > GROWTH * self._span
        if (seen.invalid or grew) and (mended := shapes.repaired(raw, self._span)) is not raw:
            raw, seen = mended, self._survey(mended, cleaned)

        symptom = self._symptom(raw, seen)
        if symptom is None:
            self.fault.note_sound()
        else:
            self.fault.note(
                symptom, seen.held, symptom is Symptom.FLAT and seen.still > self._stuck
            )
            if symptom is Symptom.CLIPPING:
                self._clipped_ticks = 1 + RECOVERY_TICKS
            else:
                self._bad_ticks, self._clipped_ticks = 1 + RECOVERY_TICKS, 0

        if self._bad_ticks:
            quality = Quality.BAD
        elif self._clipped_ticks:
            quality = Quality.CLIPPED
        else:
            quality = Quality.BAD if self._may_be_dying(raw, seen, grew) else Quality.GOOD
        self._remember(seen, symptom)
        # A rest that begins in a bad tick is no quiet sensor's, however long it goes on.
        self._failed = quality is Quality.BAD and (symptom is not None or not self._bad_ticks)
        if quality is Quality.BAD:
            cleaned[:] = 0
            self.rms, self._offset = 0.0, math.nan
        else:
            self.rms, self._offset = seen.rms, seen.offset
        return quality

    def _survey(self, raw: Floats, cleaned: Floats) -> Survey:
        last = self._last
        return Survey._make(survey(raw, cleaned, last.still, last.held, self._offset, self._gain))

    def _symptom(self, raw: Floats, seen: Survey) -> Symptom | None:
        if seen.invalid:
            return Symptom.INVALID
        if seen.still >= len(raw):
            flat = self._failed or self._last.activity > LIVELY or seen.still > self._stuck
            return Symptom.FLAT if flat else None
        if self._clips(raw, seen):
            return Symptom.CLIPPING
        lively = seen.activity > LIVELY or self._last.activity > LIVELY
        return Symptom.FLAT if lively and seen.longest >= self._dropout else None

    def _clips(self, raw: Floats, seen: Survey) -> bool:
        peak = max(seen.high, -seen.low)
        if peak >= self._rail and np.count_nonzero(abs(raw) >= self._rail) > shapes.MOST_REPAIRS:
            return True
        if seen.ties < shapes.FEWEST_TIES:
            return False
        step = max(min(self._step, seen.step), RIPPLE * peak)
        # A signal that ends in a long rest has stuck at the rail, unless it was clipping already.
        stuck = seen.still >= max(seen.ties, self._dropout) and not self._clipped_ticks
        return seen.high - seen.low > FEWEST_STEPS * step and not stuck and shapes.flat_topped(raw)

    def _may_be_dying(self, raw: Floats, seen: Survey, grew: bool) -> bool:
        """Whether the tick ends as a failure would begin. The next one will tell."""
        last = self._last
        if last.activity <= LIVELY:
            return False
        if seen.still >= PAUSE * last.longest:
            return True
        return grew and shapes.ends_in_jump(raw, (last.low + last.high) / 2, self._span)

    def _remember(self, seen: Survey, symptom: Symptom | None) -> None:
        self._last = Survey() if seen.invalid else seen
        if self._bad_ticks:
            self._bad_ticks -= 1
        if self._clipped_ticks:
            self._clipped_ticks -= 1
        if not seen.invalid and symptom is not Symptom.FLAT and seen.high > seen.low:
            self._span = seen.high - seen.low
            self._step = min(self._step, seen.step)
