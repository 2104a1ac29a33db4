"""Decides what is learned as healthy, and keeps the profile and the models that follow from it.

The first period takes all steady running, at whatever speeds and loads come. After it, a speed that
was not learned is judged against its neighbours, and gets a period of its own only while it passes.
"""

from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future, wait
from dataclasses import replace
from itertools import takewhile
from typing import Any

from shaftwatch.config.errors import RefusedError
from shaftwatch.config.monitoring import SHORTEST_LEARNING
from shaftwatch.config.schema import Config
from shaftwatch.daemon.events import Event
from shaftwatch.daemon.pipeline.announcements import Announcements
from shaftwatch.daemon.pipeline.baseline import Baseline, Store
from shaftwatch.daemon.pipeline.fitting import Fit, fitted, settings_of
from shaftwatch.daemon.pipeline.front import FrontStage, TickContext
from shaftwatch.daemon.pipeline.jobs import Jobs
from shaftwatch.daemon.pipeline.period import FIRST_KEPT, FURTHER_KEPT, Period, stored_periods
from shaftwatch.daemon.pipeline.stretches import LAG_TICKS, Piece, Stretch, StretchCutter
from shaftwatch.detectors.baseline.expectation import distance
from shaftwatch.detectors.baseline.profile import Profile
from shaftwatch.detectors.baseline.segments import SEGMENT_TICKS, SEGMENT_TURNS
from shaftwatch.detectors.baseline.variation import Variations
from shaftwatch.detectors.frontend.operating import Known
from shaftwatch.detectors.tick import Quality, State, Tick

HOLD_OFF = 5.0
"""A stretch at a further speed counts once the detectors have had this many seconds to object."""
COVERED_SECONDS = 16.0
"""A speed with less than this, or than a quarter of a period, has not been learned."""
MOST_UNFINISHED = 16
"""Speeds that were only passed through are forgotten beyond this number."""
LONGEST_FIT = 5.0


class Learning:
    def __init__(
        self,
        config: Config,
        front: FrontStage,
        store: Store,
        jobs: Jobs,
        emit: Callable[[Event], None],
        complain: Callable[[str, str], None],
    ) -> None:
        self.config = config
        self._front, self._store, self._jobs = front, store, jobs
        self._announce, self._complain = Announcements(front.operating, emit), complain
        self._operating = front.operating
        self._generation = self._next_key = 1
        self._awaited: Future[Any] | None = None
        self._clear()

    def _clear(self) -> None:
        self.periods: list[Period] = []
        """The first learning period comes first."""
        self.profile: Profile | None = None
        self._variations: Variations | None = None
        self.fits: dict[str, Fit] = {}
        self.models: dict[str, Any] = {}
        self.complete = False
        """Whether the first period is over, and the detectors have their models."""
        self.held_by: str | None = None
        """Why the present running is not being learned, though it should be."""
        self.waits = False
        """Whether that is for want of an operator's consent, or of room."""
        self._cutter = StretchCutter(self.config.sample_rate)
        self._held_off: deque[tuple[float, Stretch]] = deque()
        self._steady_run, self._speed, self._has_run = -1, 0.0, False
        self._generation += 1
        self._front.comparison.use(None)

    @property
    def seconds(self) -> float:
        """What the first period has had so far."""
        first = self.periods[0] if self.periods else None
        open_seconds = 0.0 if first and first.complete else self._cutter.seconds
        return (first.seconds if first else 0.0) + open_seconds

    @property
    def progress(self) -> float:
        return 1.0 if self.complete else min(self.seconds / self.config.learning.seconds, 1.0)

    @property
    def baselines(self) -> tuple[Baseline, ...]:
        """All that has been learned, as it would be stored."""
        return tuple(self._baseline(period) for period in self.periods if period.stretches)

    def rpm(self, period: Period) -> float | None:
        return period.rpm(self._operating.tracker.true)

    def adopt(self, baselines: Sequence[Baseline]) -> None:
        """Start over from these baselines."""
        self._clear()
        self._operating.forget()
        if not baselines:
            return
        tracker = self._operating.tracker
        self.periods = stored_periods(baselines, tracker)
        first = self.periods[0]
        self._next_key = max(self._next_key, *(baseline.key + 1 for baseline in baselines))
        self._has_run = self._operating.has_run = any(baseline.running for baseline in baselines)
        true = any(baseline.rpm for baseline in baselines)
        self._operating.take_up(tracker.learned_lines(first.healthy), first.speed, true)
        self._update_profile()
        for period in self.periods:
            if period.complete:
                self._announce.loaded(period)
        if first.complete:
            self._fit(awaited=True)

    def reconfigure(self, config: Config) -> None:
        self.config = config
        self._use({name: fit for name, fit in self.fits.items() if name in settings_of(config)})
        if self.periods and self.periods[0].complete:
            self._fit(kept=self.fits)

    def catch_up(self) -> None:
        """Wait for the first models, so that the daemon judges the same ticks as a replay would.

        Samples wait in the ring meanwhile. The monitor's guard must not be held.
        """
        if awaited := self._awaited:
            self._awaited = None
            wait([awaited], LONGEST_FIT)

    def grant(self) -> bool:
        """Let a speed that waits for an operator be learned. False if none does."""
        if not self.waits or self._full():
            return False
        self._jobs.later(lambda: self._store.checkpoint("relearn"))
        self._open(self._speed)
        return True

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
        self._operating.has_run = True
        self._cutter.interrupt()
        self._held_off.clear()
        period = self._open(stretch.speed)
        period.accepted, period.announced = True, 0  # It is no new speed.
        self._add(period, stretch, FURTHER_KEPT)
        self._front.comparison.forget()
        return self._jobs.later(lambda: None)

    def step(self, context: TickContext, calm: bool, judged_until: Callable[[], float]) -> None:
        """Take a tick. `calm` says that no detector is over its limit, as far as they have got."""
        if self._operating.started:
            self._drop_all()
        if self._operating.has_run and not self._has_run:
            self._has_run = True
            for period in self.periods:
                self._save(period)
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
        if (arrived or not learns) and (stretch := self._cutter.interrupt()):
            self._add(self.periods[0], stretch, FIRST_KEPT)
        if not (learns and tick.shaft) or (self.periods and self.periods[0].complete):
            return
        first = self.periods[0] if self.periods else self._open(tick.shaft.speed)
        # The ticks in which it was seen to settle make up for those that an end will cost.
        proven = list(self._front.recent)[-LAG_TICKS:] if arrived else [tick]
        for one in proven if not any(map(self._hindrance, proven)) else [tick]:
            # Until it settled, the speed may have been unknown, or reckoned in another unit.
            known = one.shaft and not distance(one.shaft.speed, tick.shaft.speed)
            self._cutter.add(one if known else replace(one, shaft=tick.shaft._replace(keyed=False)))
        self._announce.progress(first, self.seconds, further=False)
        due = self.seconds >= (length if first.stretches else min(length, SHORTEST_LEARNING))
        if (due or self._cutter.full) and (stretch := self._cutter.close()):
            self._add(first, stretch, FIRST_KEPT)

    def _step_further(self, context: TickContext, arrived: bool, calm: bool) -> None:
        tick, cutter, period = context.tick, self._cutter, None
        if not (calm and tick.may_learn):
            cutter.interrupt()
            self._held_off.clear()
        wanted = False
        if tick.state is State.STEADY and tick.shaft:
            self._speed = tick.shaft.speed
            period = self._unfinished_at(self._speed)
            wanted = period is not None or not self._covers(self._speed)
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
        if stretch:
            hold_off = max(HOLD_OFF, SEGMENT_TURNS / stretch.speed)
            self._held_off.append((context.t + hold_off, stretch))

    def _admit(self, stretch: Stretch) -> None:
        period = self._unfinished_at(stretch.speed)
        if period or not self._covers(stretch.speed):
            period = period or self._open(stretch.speed)
            if period.seconds + stretch.seconds >= SHORTEST_LEARNING:
                self._announce.progress(period, period.seconds, further=True)
            self._add(period, stretch, FURTHER_KEPT)

    def _refusal(self) -> str | None:
        if self._full():
            self.waits = True
            return "there are as many baselines as `learning.max_speeds` allows"
        if self.config.learning.new_speed == "wait":
            self.waits = True
            return "it is a new speed, which waits for an operator's `relearn`"
        return None

    def _hindrance(self, tick: Tick) -> str | None:
        if not tick.may_learn:
            cure = "accept" if self.complete else "relearn"
            return f"a vibration alarm stands; if the machine is well, `{cure}`"
        return self._sensor_trouble(tick)

    def _learnable(self, tick: Tick) -> bool:
        return tick.state is State.STEADY and not self._sensor_trouble(tick)

    def _sensor_trouble(self, tick: Tick) -> str | None:
        if any(grade is not Quality.GOOD for grade in tick.quality):
            return "a channel is flat, clipped or not a number"
        if self.config.load and tick.load is None:
            return f"{self.config.load.name} gives no value"
        if (sensor := self._operating.sensor) and not self._operating.sensed:
            return f"{sensor.name} shows no speed"
        return None

    def _coasting(self, context: TickContext) -> bool:
        """With no speed to go by, a level that keeps falling may be a stop."""
        return context.may_be_stopping and not (context.tick.shaft and context.tick.shaft.measured)

    def _full(self) -> bool:
        return sum(period.complete for period in self.periods) >= self.config.learning.max_speeds

    def _covers(self, speed: float) -> bool:
        enough = min(COVERED_SECONDS, self.config.learning.seconds / 4)
        return self.profile is not None and self.profile.seconds_at(speed) >= enough

    def _unfinished_at(self, speed: float) -> Period | None:
        for period in reversed(self.periods):
            if not (period.complete or distance(period.speed, speed)):
                return period
        return None

    def _open(self, speed: float) -> Period:
        unfinished = [one for one in self.periods if not (one.complete or one.accepted)]
        if len(unfinished) >= MOST_UNFINISHED:
            self._remove(min(unfinished, key=lambda period: period.seconds))
        self.periods.append(Period(self._next_key, self.config.sample_rate, speed))
        self._next_key += 1
        return self.periods[-1]

    def _remove(self, period: Period) -> None:
        self.periods.remove(period)
        self._jobs.later(lambda: self._store.forget(period.key))

    def _drop_all(self) -> None:
        if self.periods:
            self._announce.dropped(self.periods[0])
        for period in list(self.periods):
            self._remove(period)
        self._clear()

    def _add(self, period: Period, stretch: Stretch, most: float) -> None:
        first = period is self.periods[0]
        if period.add(stretch, self.config.learning.seconds, most):
            self._update_profile()
        if not (period.complete or period.seconds >= 2 * period.saved):
            return
        # A machine that showed no true speed at first may do so at a further one.
        tracker = self._operating.tracker
        if first or (period.complete and tracker.lines and not tracker.true):
            self._refine(period)
        if period.complete:
            self._fit(awaited=first)
        self._save(period, announce=period.complete)

    def _refine(self, period: Period) -> None:
        operating = self._operating
        followed = operating.tracker.lines and not operating.sensor
        factor = operating.refine(period.healthy, keep=self.complete)
        if followed and not operating.tracker.lines:  # What the lines said was only their scatter.
            period.hold_speed(operating.presume())
            self._cutter.interrupt()
            self._update_profile()
        if factor == 1:
            return
        self._cutter.rescale(factor)
        self._held_off.clear()
        for one in self.periods:
            one.rescale(factor)
            if one is not period:
                self._save(one)
        self._update_profile()

    def _save(self, period: Period, announce: bool = False) -> None:
        if not period.stretches:
            return
        baseline, generation, period.saved = (
            self._baseline(period),
            self._generation,
            period.seconds,
        )

        def saved(_: None) -> None:  # Only now, so that `learned` survives a crash.
            if announce and generation == self._generation:
                self._announce.learned(period, baseline.running)

        self._jobs.later(lambda: self._store.save(baseline), then=saved)

    def _baseline(self, period: Period) -> Baseline:
        rpm, running = self.rpm(period), self._operating.has_run
        return Baseline(period.key, rpm, running, period.seconds, period.healthy, period.accepted)

    def _new_profile(self, provisional: bool) -> Profile:
        segments = [segment for period in self.periods for segment in period.segments]
        # Later periods may hold the beginnings of a fault, which must not widen every limit.
        first, rate = self.periods[0].segments, self.config.sample_rate
        if not self._variations or self._variations.source != first:
            self._variations = Variations(first, rate)
        return Profile(segments, rate, provisional, self._variations)

    def _update_profile(self, profile: Profile | None = None) -> None:
        self.profile = profile = profile or self._new_profile(not self.complete)
        self._front.comparison.use(profile)
        self._operating.known = Known(profile.quietest, self._covers, self.periods[0].complete)

    def _fit(self, kept: dict[str, Fit] | None = None, awaited: bool = False) -> None:
        profile = self.profile if self.complete and self.profile else self._new_profile(False)
        config, generation = self.config, self._generation

        def install(fits: dict[str, Fit]) -> None:
            if generation != self._generation:
                return
            for name, fit in fits.items():
                if fit.refusal and fit != self.fits.get(name):
                    self._complain(name, f"{name} has no model: {fit.refusal}")
            self._use(fits)
            if not self.complete:
                self.complete = True
                self._update_profile(profile)

        future = self._jobs.later(lambda: fitted(profile, config, kept or {}), then=install)
        if awaited:
            self._awaited = future

    def _use(self, fits: dict[str, Fit]) -> None:
        wanted, self.fits = settings_of(self.config), fits
        self.models = {n: fit.model for n, fit in fits.items() if fit.settings == wanted.get(n)}
