"""Decides which running is learned as healthy.

The first period takes all steady running, at whatever speeds and loads come. After it, a speed that
was not learned is judged against its neighbours, and gets a period of its own only while it passes.
"""

from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from dataclasses import replace
from itertools import takewhile

from shaftwatch.config.errors import RefusedError
from shaftwatch.config.monitoring import SHORTEST_LEARNING
from shaftwatch.config.schema import Config
from shaftwatch.daemon.events import Event
from shaftwatch.daemon.pipeline.front import FrontStage, TickContext
from shaftwatch.daemon.pipeline.jobs import Jobs
from shaftwatch.daemon.pipeline.learning.announcements import Announcements
from shaftwatch.daemon.pipeline.learning.knowledge import Baseline, Store
from shaftwatch.daemon.pipeline.learning.library import Library
from shaftwatch.daemon.pipeline.learning.models import Models
from shaftwatch.daemon.pipeline.learning.period import Period
from shaftwatch.daemon.pipeline.learning.stretches import (
    LAG_TICKS,
    CoastDowns,
    Piece,
    Stretch,
    StretchCutter,
)
from shaftwatch.detectors.baseline.expectation import distance
from shaftwatch.detectors.baseline.segments import SEGMENT_TICKS, SEGMENT_TURNS
from shaftwatch.detectors.tick import Quality, State, Tick

HOLD_OFF = 5.0
"""A stretch at a further speed counts once the detectors have had this many seconds to object."""


class Learning:
    def __init__(
        self,
        front: FrontStage,
        store: Store,
        jobs: Jobs,
        emit: Callable[[Event], None],
        complain: Callable[[str, str], None],
    ) -> None:
        self._front, self._operating, self._store, self._jobs = front, front.operating, store, jobs
        self._announce = Announcements(front.operating, emit)
        self.models = Models(front, jobs, complain)
        self.library = Library(front, self.models, store, jobs, self._announce, self._rescale)
        self._clear()

    def _clear(self) -> None:
        self.held_by: str | None = None
        """Why the present running is not being learned, though it should be."""
        self.waits = False
        """Whether that is for want of an operator's consent, or of room."""
        self._cutter = StretchCutter(self.config.sample_rate)
        self._coast_downs = CoastDowns()
        self._held_off: deque[tuple[float, Stretch]] = deque()
        self._steady_run, self._speed = -1, 0.0

    @property
    def config(self) -> Config:
        return self._front.config

    @property
    def periods(self) -> list[Period]:
        return self.library.periods

    @property
    def complete(self) -> bool:
        return self.models.complete

    @property
    def seconds(self) -> float:
        """What the first period has had so far."""
        first = self.periods[0] if self.periods else None
        open_seconds = 0.0 if first and first.complete else self._cutter.seconds
        return (first.seconds if first else 0.0) + open_seconds

    @property
    def progress(self) -> float:
        return 1.0 if self.complete else min(self.seconds / self.config.learning.seconds, 1.0)

    def adopt(self, baselines: Sequence[Baseline]) -> None:
        """Start over from these baselines."""
        self._clear()
        self.library.adopt(baselines)

    def grant(self) -> bool:
        """Let the speed at which the rig last ran be learned. False if it needs no consent."""
        if self.config.learning.new_speed != "wait" or not self.complete:
            return False
        return self.library.grant(self._speed)

    def accept(self) -> Future[None]:
        """Take the last seconds for healthy, and what follows at this speed while it passes.

        The result is done when that has been saved.
        """
        if not self.complete:
            raise RefusedError("the first learning period is not over; `relearn` starts it anew")
        ticks = list(takewhile(self._learnable, reversed(self._front.recent)))[::-1]
        if len(ticks) < SEGMENT_TICKS:
            raise RefusedError("the machine is not running steadily with good sensors; try again")
        stretch = Stretch.of([Piece.of(tick) for tick in ticks], self.config.sample_rate)
        self._jobs.later(lambda: self._store.checkpoint("accept"))
        self._operating.confirm_running()
        self._cutter.interrupt()
        self._held_off.clear()
        period = self.library.open(stretch.speed)
        period.accepted, period.announced = True, 0  # It is no new speed.
        self.library.add(period, stretch)
        self._front.comparison.forget()
        return self._jobs.later(lambda: None)

    def step(self, context: TickContext, calm: bool, judged_until: Callable[[], float]) -> None:
        """Take a tick. `calm` says that no detector is over its limit, as far as they have got."""
        if self._operating.started:
            self.library.drop_all()
            self._clear()
        self.library.note_running()
        arrived, self._steady_run = context.steady_run != self._steady_run, context.steady_run
        waited, self.held_by, self.waits = self.waits, None, False
        if self.complete:
            self._step_further(context, arrived, calm)
            if self._held_off and self._held_off[0][0] <= judged_until():
                self._admit(self._held_off.popleft()[1])
        elif not (self.periods and self.periods[0].complete):
            self._step_first(context, arrived)
        if self.held_by and self.waits and not waited:
            self._announce.waiting(self._speed, self.held_by)

    def _step_first(self, context: TickContext, arrived: bool) -> None:
        tick, length = context.tick, self.config.learning.seconds
        if tick.state is State.STEADY:
            self.held_by = self._hindrance(tick)
        learns = tick.state is State.STEADY and not (self.held_by or self._coasting(context))
        if arrived or not learns:
            self._add_to_first(self._cutter.interrupt())
            self._coast_downs.interrupt()
        if not (learns and tick.shaft) or (self.periods and self.periods[0].complete):
            return
        first = self.periods[0] if self.periods else self.library.open(tick.shaft.speed)
        # The ticks in which it settled are learned too, as the last ones of each run are dropped.
        proven = list(self._front.recent)[-LAG_TICKS:] if arrived else [tick]
        for one in proven if not any(map(self._hindrance, proven)) else [tick]:
            # Until it settled, the speed may have been unknown, or reckoned in another unit.
            known = one.shaft and not distance(one.shaft.speed, tick.shaft.speed)
            self._cutter.add(one if known else replace(one, shaft=tick.shaft._replace(keyed=False)))
        self._announce.progress(first, self.seconds, further=False)
        due = self.seconds >= (length if first.stretches else min(length, SHORTEST_LEARNING))
        if (due and self._cutter.seconds) or self._cutter.full:
            self._add_to_first(self._cutter.close())

    def _add_to_first(self, stretch: Stretch | None) -> None:
        for one in self._coast_downs.passed(stretch, sensed=bool(self._operating.sensor)):
            if not self.periods[0].complete:
                self.library.add(self.periods[0], one)

    def _step_further(self, context: TickContext, arrived: bool, calm: bool) -> None:
        tick, cutter, period = context.tick, self._cutter, None
        if not (calm and tick.may_learn):
            cutter.interrupt()
            self._held_off.clear()
        wanted = False
        if tick.state is State.STEADY and tick.shaft:
            self._speed = tick.shaft.speed
            period = self.library.unfinished_at(self._speed)
            wanted = period is not None or not self.models.covers(self._speed)
        if wanted:
            self.held_by = (None if period else self._refusal()) or self._hindrance(tick)
        learns = wanted and calm and not (self.held_by or self._coasting(context))
        stretch = cutter.interrupt() if arrived or not learns else None
        if learns:
            cutter.add(tick)
            wanting = self.config.learning.seconds - (period.seconds if period else 0)
            wanting -= sum(one.seconds for _, one in self._held_off)
            moved = distance(cutter.speed or self._speed, self._speed)
            if cutter.full or moved or 0 < wanting <= cutter.seconds:
                stretch = cutter.close()
        for one in self._coast_downs.passed(stretch, sensed=bool(self._operating.sensor)):
            self._held_off.append((context.t + max(HOLD_OFF, SEGMENT_TURNS / one.speed), one))
        if arrived or not learns:
            self._coast_downs.interrupt()

    def _admit(self, stretch: Stretch) -> None:
        period = self.library.unfinished_at(stretch.speed)
        if period or not self.models.covers(stretch.speed):
            period = period or self.library.open(stretch.speed)
            if period.seconds + stretch.seconds >= SHORTEST_LEARNING:
                self._announce.progress(period, period.seconds, further=True)
            self.library.add(period, stretch)

    def _refusal(self) -> str | None:
        if self.library.full:
            self.waits = True
            return "there are as many baselines as `learning.max_speeds` allows"
        if self.config.learning.new_speed == "wait":
            self.waits = True
            return "it is a new speed, which waits for an operator's `relearn`"
        return None

    def _hindrance(self, tick: Tick) -> str | None:
        if not tick.may_learn:
            cure = "accept" if self.complete else "relearn"
            return f"an alarm or an advisory stands; if the machine is well, `{cure}`"
        tracker, followed = self._operating.tracker, tick.speed_rpm and not self._operating.sensed
        if self.complete and followed and not tracker.shows_1x_at(self._speed):
            return "1X is too slow to be seen, so the lines may be a neighbour's; `accept` if not"
        return self._sensor_trouble(tick)

    def _learnable(self, tick: Tick) -> bool:
        return tick.state is State.STEADY and not self._sensor_trouble(tick)

    def _sensor_trouble(self, tick: Tick) -> str | None:
        if any(grade is not Quality.GOOD for grade in tick.quality):
            return "a sensor has a fault"
        if self.config.load and tick.load is None:
            return f"{self.config.load.name} gives no value"
        if (sensor := self._operating.sensor) and not self._operating.sensed:
            return f"{sensor.name} shows no speed"
        return None

    def _coasting(self, context: TickContext) -> bool:
        """With no speed to go by, a level that keeps falling may be a stop."""
        return context.may_be_stopping and not (context.tick.shaft and context.tick.shaft.measured)

    def _rescale(self, factor: float | None) -> None:
        if factor is None:
            self._cutter.interrupt()
        else:
            self._cutter.rescale(factor)
            self._held_off.clear()
