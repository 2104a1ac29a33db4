"""The learning periods of one machine: added to, kept in one unit of speed, and stored."""

from collections.abc import Callable, Sequence

from shaftwatch.config.errors import RefusedError
from shaftwatch.daemon.pipeline.front import FrontStage
from shaftwatch.daemon.pipeline.jobs import Jobs
from shaftwatch.daemon.pipeline.learning.announcements import Announcements
from shaftwatch.daemon.pipeline.learning.knowledge import Baseline, Store
from shaftwatch.daemon.pipeline.learning.models import Models
from shaftwatch.daemon.pipeline.learning.period import (
    FIRST_KEPT,
    FURTHER_KEPT,
    Period,
    stored_periods,
)
from shaftwatch.daemon.pipeline.learning.stretches import Stretch
from shaftwatch.detectors.baseline.expectation import distance

MOST_UNFINISHED = 16
"""Speeds that were only passed through are forgotten beyond this number."""
MOST_ACCEPTED = 64
"""Accepted running does not count towards `learning.max_speeds`, but takes memory too."""


class Library:
    """`on_rescale` gets the factor by which all speeds were off, or None if they meant nothing."""

    def __init__(
        self,
        front: FrontStage,
        models: Models,
        store: Store,
        jobs: Jobs,
        announce: Announcements,
        on_rescale: Callable[[float | None], None],
    ) -> None:
        self.periods: list[Period] = []
        """The first learning period comes first."""
        self._front, self._operating, self._models = front, front.operating, models
        self._store, self._jobs = store, jobs
        self._announce, self._on_rescale = announce, on_rescale
        self._next_key, self._stored_as_running = 1, False
        self._cancellations = 0

    @property
    def baselines(self) -> tuple[Baseline, ...]:
        """All that has been learned, as it would be stored."""
        return tuple(self._baseline(period) for period in self.periods if period.stretches)

    @property
    def full(self) -> bool:
        complete = sum(period.complete and not period.accepted for period in self.periods)
        return complete >= self._front.config.learning.max_speeds

    def rpm(self, period: Period) -> float | None:
        return period.rpm(self._operating.tracker.true)

    def adopt(self, baselines: Sequence[Baseline]) -> None:
        """Start over from these baselines."""
        self._clear()
        # Stored baselines were not learned at a range that has changed since.
        self._operating.forget(keep_ranges=bool(baselines))
        if not baselines:
            return
        tracker = self._operating.tracker
        self.periods = stored_periods(baselines, tracker)
        first = self.periods[0]
        self._next_key = max(self._next_key, *(baseline.key + 1 for baseline in baselines))
        if any(baseline.running for baseline in baselines):
            self._operating.confirm_running()
            self._stored_as_running = True
        true = any(baseline.rpm for baseline in baselines)
        self._operating.take_up(tracker.learned_lines(first.healthy), first.speed, true)
        self._models.update_profile(self.periods)
        for period in self.periods:
            if period.complete:
                self._announce.loaded(period)
        if first.complete:
            self._models.fit(self.periods, awaited=True)

    def note_running(self) -> None:
        """Store the periods again, once it is known that the machine was running in them."""
        if self._operating.has_run and not self._stored_as_running:
            self._stored_as_running = True
            for period in self.periods:
                self._save(period)

    def unfinished_at(self, speed: float) -> Period | None:
        for period in reversed(self.periods):
            if not (period.complete or distance(period.speed, speed)):
                return period
        return None

    def grant(self, speed: float) -> bool:
        """Open a period for a speed that waits. False if it has been learned, or accepted.

        Raises RefusedError where it is not plain that the whole baseline is to be put aside.
        """
        otherwise = "`relearn --all` learns everything anew"
        if not speed:
            raise RefusedError(f"no steady running has shown which speed to learn; {otherwise}")
        if period := self.unfinished_at(speed):
            return not period.accepted
        if self._models.covers(speed):
            return False
        if self.full:
            raise RefusedError(f"`learning.max_speeds` leaves no room for this speed; {otherwise}")
        self._jobs.later(lambda: self._store.checkpoint("relearn"))
        self.open(speed)
        return True

    def just_accepted(self, speed: float) -> bool:
        """Whether running at this speed was accepted, and nothing has been added to it yet."""
        period = self.unfinished_at(speed)
        return period is not None and period.accepted and len(period.stretches) == 1

    def require_room_to_accept(self) -> None:
        if sum(period.accepted for period in self.periods) >= MOST_ACCEPTED:
            raise RefusedError(
                f"running has been accepted {MOST_ACCEPTED} times, which is the most; "
                "`relearn` begins a new baseline"
            )

    def cancel_saves(self) -> None:
        """Drop the changes to the store that still wait for their turn."""
        self._cancellations += 1

    def open(self, speed: float) -> Period:
        unfinished = [one for one in self.periods if not (one.complete or one.accepted)]
        if len(unfinished) >= MOST_UNFINISHED:
            self._remove(min(unfinished, key=lambda period: period.seconds))
        self.periods.append(Period(self._next_key, self._front.config.sample_rate, speed))
        self._next_key += 1
        return self.periods[-1]

    def add(self, period: Period, stretch: Stretch) -> None:
        first, length = period is self.periods[0], self._front.config.learning.seconds
        if period.add(stretch, length, FIRST_KEPT if first else FURTHER_KEPT):
            self._models.update_profile(self.periods)
        if not (period.complete or period.seconds >= 2 * period.saved):
            return
        # A machine that showed no true speed at first may do so at a further one.
        tracker = self._operating.tracker
        if first or (period.complete and tracker.lines and not tracker.true):
            self._refine(period)
        # A model such as the published mask knows accepted running only once it is fitted to it.
        accepting = period.accepted and not period.saved
        if period.complete or accepting:
            self._models.fit(self.periods, awaited=first or accepting)
        self._save(period, announce=period.complete)

    def drop_all(self) -> None:
        if self.periods:
            self._announce.dropped(self.periods[0])
        for period in list(self.periods):
            self._remove(period)
        self._clear()

    def _clear(self) -> None:
        self.periods, self._stored_as_running = [], False
        self._models.clear()

    def _remove(self, period: Period) -> None:
        self.periods.remove(period)
        self._jobs.later(self._unless_cancelled(lambda: self._store.forget(period.key)))

    def _refine(self, period: Period) -> None:
        operating = self._operating
        followed = operating.tracker.lines and not operating.sensor
        factor = operating.refine(period.healthy, keep=self._models.complete)
        if followed and not operating.tracker.lines:  # The speeds read from them were noise.
            period.hold_speed(operating.presume())
            self._on_rescale(None)
            self._models.update_profile(self.periods)
        if factor == 1:
            return
        self._on_rescale(factor)
        for one in self.periods:
            one.rescale(factor)
            if one is not period:
                self._save(one)
        self._models.update_profile(self.periods)

    def _save(self, period: Period, announce: bool = False) -> None:
        if not period.stretches:
            return
        baseline, generation = self._baseline(period), self._models.generation
        period.saved = period.seconds

        def saved(_: None) -> None:  # Only now, so that `learned` survives a crash.
            if announce and generation == self._models.generation:
                self._announce.learned(period, baseline.running)

        self._jobs.later(self._unless_cancelled(lambda: self._store.save(baseline)), then=saved)

    def _unless_cancelled(self, change: Callable[[], None]) -> Callable[[], None]:
        before = self._cancellations
        return lambda: change() if self._cancellations == before else None

    def _baseline(self, period: Period) -> Baseline:
        rpm, running = self.rpm(period), self._operating.has_run
        return Baseline(period.key, rpm, running, period.seconds, period.healthy, period.accepted)
