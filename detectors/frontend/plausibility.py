"""A plausibility check of the speed sensor against the vibration, which can overrule it.

No machine changes its speed and leaves its shaft's lines where they were, and none runs at a
learned speed in silence. While the vibration is inconclusive, the last verdict stands.
"""

from collections import deque

from shaftwatch.detectors.frontend.frames import FRAME_TICKS, FRAMES_PER_SECOND
from shaftwatch.detectors.frontend.harmonics import NOMINAL_SPAN, shaft_speed
from shaftwatch.detectors.frontend.peaks import FAINT_DB, Peaks
from shaftwatch.detectors.frontend.template import LineTemplate, at_orders
from shaftwatch.detectors.tick import SPEED_TOLERANCE, Floats

SLIP = 0.05
"""A drive's speed may be this far from the shaft's, as a share of it."""
PRESENT, ABSENT, LEAD = 0.7, 0.3, 0.2
"""Matched shares of the shaft's lines. A speed is confirmed over the first and refuted under the
second, and another speed must beat the sensor's by the third."""
FEWEST_ORDERS = 3
VERDICT_FRAMES = 4
"""The frames that overrule a sensor, or restore it: fewer than a new speed takes to settle."""


class Plausibility:
    def __init__(self, cell: float) -> None:
        """`cell` is the width of the frames' bins."""
        self.overrules = False
        self.speed = 0.0
        """The speed that the vibration last showed against the sensor; 0 for a standstill."""
        self._cell = cell
        self._readings: deque[float] = deque(maxlen=FRAME_TICKS)
        self._doubt = self._frames_to_skip = 0

    def note(self, reading: float) -> None:
        """Take the sensor's speed in each tick, in turns a second."""
        if self._readings and abs(reading - self._readings[0]) > SPEED_TOLERANCE * reading:
            self._readings.clear()
            self._frames_to_skip = 0
        self._readings.append(reading)

    def take_standstill(self) -> None:
        """Take a frame that is too quiet for the sensor's speed."""
        self._count(0.0)

    def compare_with_nominal(self, peaks: Peaks, nominal: float) -> None:
        """Check the sensor before any lines are learned. `nominal` is in turns a second.

        It is doubted only if the peaks hold several orders of about the nominal speed, and no
        other peak lies at a low order of the sensor's speed.
        """
        if not (reading := self._held_reading()):
            return
        speed = shaft_speed(peaks, nominal) or 0.0
        outvoted = abs(speed / nominal - 1) < NOMINAL_SPAN and abs(speed / reading - 1) > 2 * SLIP
        if outvoted:
            row, own = at_orders(peaks, speed), at_orders(peaks, reading)
            # A high order lies near some line by chance.
            own &= peaks.hz < (FEWEST_ORDERS + 0.5) * reading
            outvoted = row.sum() >= FEWEST_ORDERS and not (own & ~row).any()
        self._count(speed if outvoted else None)

    def compare_with_learned(
        self, frame: Floats, lines: LineTemplate | None, home: float, faint: bool
    ) -> None:
        """Check the sensor against the learned `lines`, given the last learned speed `home`.

        `faint` says that the frame is quiet enough to be a standstill, if the lines are gone too.
        """
        if not (reading := self._held_reading()):
            return
        if not (lines and (own := lines.harmonics)):
            self._count(None)
            return
        if self._frames_to_skip and not faint:
            self._frames_to_skip -= 1
            return
        peaks = Peaks.of(frame, self._cell, FAINT_DB)
        share = own.share(peaks, reading)
        other = lines.locate(peaks, home, self.speed or home) if share < 1 - LEAD else None
        differs = other and abs(other / reading - 1) > SLIP
        if other and differs and own.share(peaks, other) > max(PRESENT, share + LEAD):
            self._count(other)
        elif faint and share < ABSENT:
            self._count(0.0)
        elif share > ABSENT or (other and not differs) or not self.overrules:
            self._count(None)

    def _held_reading(self) -> float:
        """The sensor's speed if it has held for a frame, or else 0: moving lines are smeared."""
        return self._readings[-1] if len(self._readings) == FRAME_TICKS else 0.0

    def _count(self, instead: float | None) -> None:
        """Count a frame as a vote for the speed `instead`, or with None for the sensor."""
        if instead is None:
            self._doubt = max(self._doubt - 1, 0)
        else:
            self._doubt, self.speed = min(self._doubt + 1, VERDICT_FRAMES), instead
        if self._doubt in (0, VERDICT_FRAMES):
            self.overrules = self._doubt > 0
        self._frames_to_skip = 0 if self._doubt else FRAMES_PER_SECOND
