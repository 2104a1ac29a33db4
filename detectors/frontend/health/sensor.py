"""Follows one accelerometer from tick to tick."""

import math

import numpy as np

from shaftwatch.config.machine import Channel
from shaftwatch.detectors.frontend.health import shapes
from shaftwatch.detectors.frontend.health.bias import Bias
from shaftwatch.detectors.frontend.health.faults import FAULT_DELAY, Fault, Symptom
from shaftwatch.detectors.frontend.health.ranges import RangeWatch
from shaftwatch.detectors.frontend.health.survey import Statistics, survey
from shaftwatch.detectors.tick import TICKS_PER_SECOND, Floats, Quality

GROWTH = 1.5
"""A tick can hold a wild sample or a jump only if its range grew by this factor."""
SPAN_DECAY = 0.99
"""A quiet signal's range is remembered, so that its next flicker does not count as wild."""
LIVELY = 0.4
"""Over this `activity` a signal is lively: it never rests, or stays constant, by chance. A quiet
sensor that flickers between two converter steps has less, and does rest."""
RESTLESS_TICKS = 2 * TICKS_PER_SECOND
"""Impacts lower the activity, so a signal that has not rested for this long is lively too."""
DROPOUT_SECONDS, DROPOUT_SAMPLES = 1 / 32, 64
"""A lively signal that rests for both of these has dropped out."""
REST_SHARE = 1 / 8
"""A run of still samples is a rest from this share of a dropout on."""
PAUSE = 4
"""A rest this many times longer than any in the tick before may be the start of a dropout."""
FEWEST_STEPS = 16
"""A signal that spans fewer converter steps has equal extremes without clipping."""
NEAR_CLIP = 0.98
"""Calibration leaves the true rail a little to either side of the stated range."""
RECOVERY_TICKS = 4
"""A channel is not trusted for this long after a symptom: contacts bounce and filters ring."""


class Sensor:
    """Cleans and grades one channel. Its public fields are as of the latest tick."""

    def __init__(self, channel: Channel, rate: float) -> None:
        self.rms, self._rate = 0.0, rate
        self.symptom: Symptom | None = None
        self.figure = 0.0
        """The number that the symptom's message quotes."""
        self.drifts = False
        self.fault = Fault(channel.name)
        self._rail = NEAR_CLIP * channel.clip if channel.clip else math.inf
        self._bias, self.range = Bias(rate), RangeWatch()
        self._dropout = max(DROPOUT_SECONDS * rate, DROPOUT_SAMPLES)
        self._stuck = FAULT_DELAY[Symptom.FLAT] * rate
        self._last = Statistics()
        self._step = math.inf  # The converter's step, or more.
        self._span = 0.0  # The range of the recent signal.
        self._lively = False  # A rest would now be a failure, not a quiet sensor's way.
        self._failed = True  # The present rest began with a failure, or with the stream.
        self._calm_ticks = 0  # Since it was last lively.
        self._restless_ticks = self._bad_ticks = self._clipped_ticks = 0

    def inspect(
        self,
        raw: Floats,
        cleaned: Floats,
        joined: bool,
        speed: float,
        running: bool,
        gain: float | None,
    ) -> Quality:
        """Grade the tick `raw`, and fill `cleaned` from it. See `SensorHealth` and `RangeWatch`."""
        if not joined:
            self._bias.restart()
        seen = self._survey(raw)
        grew = seen.high - seen.low > GROWTH * self._span
        if (seen.invalid or grew) and (mended := shapes.repaired(raw, self._span)) is not raw:
            raw, seen = mended, self._survey(mended)

        centre = (self._last.low + self._last.high) / 2
        jumped = grew and not seen.invalid and shapes.ends_in_jump(raw, centre, self._span)
        symptom, figure = self._symptom(raw, seen), seen.held
        self.drifts = False
        if symptom is Symptom.HELD:
            figure = self._rate * seen.moves / len(raw)
        elif symptom in (None, Symptom.CLIPPING):
            self.rms, mean, drifts, swamped = self._bias.remove(raw, cleaned, seen, speed)
            self.drifts = drifts and seen.activity > LIVELY  # Flicker is slow too.
            whole = not (symptom or jumped)
            if whole and (changed := self.range.update(mean, seen.travel, gain)):
                symptom, figure = Symptom.RANGE, changed
            elif whole and running and swamped and self.drifts:
                symptom = Symptom.DRIFT
        self.symptom, self.figure = symptom, figure
        quality = self._grade(symptom, figure, seen)
        dying = self._lively and self._may_be_dying(seen, quality, jumped)
        self._remember(seen, symptom, dying)
        if dying or quality is Quality.BAD:
            cleaned[:] = 0
            self.rms = 0.0
            if dying or symptom not in (None, Symptom.DRIFT):
                self._bias.restart()
            return Quality.BAD
        return quality

    def _survey(self, raw: Floats) -> Statistics:
        last = self._last
        # The span scales the ripple only briefly, or all after one huge burst would seem still.
        scale = self._span if self._calm_ticks <= RECOVERY_TICKS else 0.0
        return Statistics(*survey(raw, last.still, last.held, scale))

    def _symptom(self, raw: Floats, seen: Statistics) -> Symptom | None:
        if seen.invalid:
            return Symptom.INVALID
        if seen.low >= self._rail or seen.high <= -self._rail:
            return Symptom.FLAT
        if seen.still >= len(raw):
            flat = self._lively or self._failed or self._clipped_ticks or seen.still >= self._stuck
            return Symptom.FLAT if flat else None
        if seen.moves >= shapes.FEWEST_MOVES:
            self._step = seen.step
        if shapes.wraps(raw, seen):
            return Symptom.UNSIGNED
        if shapes.is_held(raw, seen, min(self._step, seen.step)):
            return Symptom.HELD
        if self._clips(raw, seen):
            return Symptom.CLIPPING
        if seen.longest >= self._dropout and (self._lively or seen.activity > LIVELY):
            return Symptom.FLAT
        return None

    def _clips(self, raw: Floats, seen: Statistics) -> bool:
        peak = max(seen.high, -seen.low)
        if peak < self._rail and max(seen.lows, seen.highs) < shapes.FEWEST_TIES:
            return False
        # A long rest is no clipping: a lively channel has stuck, and a quiet one often rests.
        rest = seen.still if self._lively else seen.longest
        if rest >= self._dropout and not self._clipped_ticks:
            return False
        if np.count_nonzero(abs(raw) >= self._rail) > shapes.MOST_REPAIRS:
            return True
        span, last = seen.high - seen.low, self._last
        # A gross overload has two levels, as flicker does, so use the step of earlier ticks.
        if self._clipped_ticks and (seen.low, seen.high) == (last.low, last.high):
            step = 0.0
        elif self._lively and span > GROWTH * self._span:
            step = min(seen.step, last.step)
        else:
            step = seen.step
        return span > FEWEST_STEPS * step and shapes.flat_topped(raw, seen.activity > LIVELY)

    def _grade(self, symptom: Symptom | None, figure: float, seen: Statistics) -> Quality:
        if symptom is Symptom.CLIPPING:
            self.fault.note(symptom, figure)
            self._clipped_ticks = 1 + RECOVERY_TICKS
        elif symptom is not None:
            self.fault.note(symptom, figure, proven=seen.still >= self._stuck)
            self._bad_ticks, self._clipped_ticks = 1 + RECOVERY_TICKS, 0
        if self._bad_ticks:
            self._bad_ticks -= 1
            return Quality.BAD
        if self._clipped_ticks:
            self._clipped_ticks -= 1
            return Quality.CLIPPED
        self.fault.note_good()
        return Quality.GOOD

    def _may_be_dying(self, seen: Statistics, quality: Quality, jumped: bool) -> bool:
        """Whether the tick ends in a jump or an unusual rest, which may be a failure's start."""
        if quality is Quality.BAD:
            return False
        return jumped or (seen.still >= PAUSE * self._last.longest and quality is Quality.GOOD)

    def _remember(self, seen: Statistics, symptom: Symptom | None, dying: bool) -> None:
        self._failed = symptom is Symptom.FLAT or symptom is Symptom.INVALID
        if seen.invalid:
            self._last, self._lively = Statistics(), False
            return
        self._last = seen
        rested = seen.longest >= REST_SHARE * self._dropout
        self._restless_ticks = 0 if rested else self._restless_ticks + 1
        self._lively = dying or seen.activity > LIVELY or self._restless_ticks >= RESTLESS_TICKS
        self._calm_ticks = 0 if self._lively else self._calm_ticks + 1
        if seen.activity and not self._failed:
            span = seen.high - seen.low
            self._span = span if self._lively else max(span, SPAN_DECAY * self._span)
