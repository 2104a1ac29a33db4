"""Decides when to learn, and holds a baseline for each steady speed."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

from shaftwatch.config.schema import Config
from shaftwatch.daemon.events import Event
from shaftwatch.daemon.pipeline.baseline import (
    Baseline,
    Store,
    fitted,
    lines_of,
    models_of,
    needs_fitting,
)
from shaftwatch.daemon.pipeline.chores import Chores
from shaftwatch.daemon.pipeline.front import Front, Moment
from shaftwatch.daemon.pipeline.learner import Learner
from shaftwatch.detectors.operating import Regime
from shaftwatch.detectors.operating.regime import DOUBT
from shaftwatch.detectors.operating.settling import SETTLING_TICKS
from shaftwatch.detectors.tick import Quality

MOST_UNFINISHED = 4
"""Speeds that were only passed through are forgotten beyond this number."""
EXCESS_DB = 6.0
"""A new speed that is this much noisier than the speed explains is not taken for healthy."""
MAY_BE_OFF = (
    " It shows no more than noise and mains hum, so the rig may be off; "
    "`shaft.stopped_below` would settle that."
)
PROGRESS_STEPS = 10
PROVEN_TICKS = SETTLING_TICKS * 3 // 4
"""So much of the time in which the rig was seen to be steady is learned in hindsight."""


@dataclass(eq=False)
class Speed:
    """What is known of one regime."""

    regime: Regime
    baseline: Baseline | None = None
    models: dict[str, Any] = field(default_factory=dict)
    learner: Learner | None = None
    """None once the learning period is over."""
    granted: bool = False
    """An operator has asked for it to be learned."""
    announced: int | str | None = None
    fitting: int = 0
    """The fits that are under way."""

    @property
    def seconds(self) -> float:
        if self.learner:
            return self.learner.seconds
        return self.baseline.seconds if self.baseline else 0.0

    @property
    def complete(self) -> bool:
        return self.baseline is not None and self.baseline.complete

    def __str__(self) -> str:
        return f"{self.regime.rpm:.0f} rpm" if self.regime.rpm else "this speed"


class Learning:
    def __init__(
        self,
        config: Config,
        front: Front,
        store: Store,
        chores: Chores,
        emit: Callable[[Event], None],
        complain: Callable[[str, str], None],
    ) -> None:
        self.config = config
        self.speeds: dict[Regime, Speed] = {}
        self.current: Speed | None = None
        """The speed that the rig is at or, while it is not steady, was last at."""
        self.held_by: str | None = None
        """Why the present speed is not being learned, though it lacks a baseline."""
        self._front, self._store, self._chores = front, store, chores
        self._emit, self._complain = emit, complain
        self._tracker = front.tracker
        self._spell = -1

    def adopt(self, baselines: tuple[Baseline, ...]) -> None:
        """Start over from these baselines."""
        for regime in list(self._tracker.regimes):
            self._tracker.forget(regime)
        self.speeds, self.current = {}, None
        for baseline in baselines:
            models = models_of(baseline, self.config)
            lines = models.get("lines") or lines_of(baseline.healthy)
            regime = Regime(baseline.key, lines, baseline.rpm, baseline.running, established=True)
            self._tracker.remember(regime)
            speed = self.speeds[regime] = Speed(regime, baseline, models)
            if baseline.complete:
                self._tell(speed, "loaded", f"Loaded the baseline for {_named(speed)}.")
            else:
                speed.learner = Learner(self.config.sample_rate, baseline)
        self.reconfigure(self.config)

    def reconfigure(self, config: Config) -> None:
        self.config = config
        for speed in self.speeds.values():
            if speed.baseline and needs_fitting(speed.baseline, config):
                speed.models = models_of(speed.baseline, config)
                self._refit(speed)

    def grant(self) -> bool:
        """Let a speed that waits for an operator be learned. False if none does."""
        speed = self.current
        if not (speed and speed.regime is self._tracker.now.regime and self._waits(speed)):
            return False
        speed.granted, speed.regime.excess_db = True, 0.0
        return True

    def step(self, moment: Moment) -> None:
        regime, period = moment.operating.regime, self.config.learning.seconds
        arrived, self._spell = moment.spell != self._spell, moment.spell
        if arrived:
            self._move_to(regime)
        speed = self.current
        if not (regime and speed and speed.learner):
            self.held_by = None
            return
        self.held_by = self._hindrance(speed, moment)
        if self.held_by:
            speed.learner.interrupt(period)
            if speed.announced != self.held_by and (self._waits(speed) or self._full()):
                speed.announced = self.held_by
                self._tell(speed, "waiting", f"Not learning {speed}: {self.held_by}.")
            return
        if moment.operating.patience == DOUBT and not (arrived or regime.running):
            speed.learner.interrupt(period)  # A start, once learned, would never stand out.
            return
        ticks = list(self._front.recent)[-PROVEN_TICKS:] if arrived else [moment.tick]
        if all(grade is Quality.GOOD for tick in ticks for grade in tick.quality):
            for tick in ticks:
                speed.learner.add(tick.samples, period)
        self._advance(speed, speed.learner, period)

    def _move_to(self, regime: Regime | None) -> None:
        if (left := self.current) and left.learner:
            left.learner.interrupt(self.config.learning.seconds)
            if left.regime.excess_db >= EXCESS_DB and left.regime is not regime:
                self._tracker.forget(left.regime)  # It is weighed anew when the rig comes back.
        if regime:
            fresh = Speed(regime, learner=Learner(self.config.sample_rate))
            self.current = self.speeds.setdefault(regime, fresh)
        unfinished = [s for s in self.speeds.values() if s.learner and s is not self.current]
        if len(unfinished) >= MOST_UNFINISHED:
            self._tracker.forget(min(unfinished, key=lambda speed: speed.seconds).regime)
        for speed in list(self.speeds.values()):
            if speed.regime not in self._tracker.regimes:
                self._drop(speed)
            elif speed.baseline and speed.baseline.running != speed.regime.running:
                self._refit(speed)

    def _drop(self, speed: Speed) -> None:
        del self.speeds[speed.regime]
        if speed is self.current:
            self.current = None
        self._chores.later(lambda: self._store.forget(speed.regime.key))
        if (speed.announced is not None and not speed.regime.running) or speed.complete:
            self._tell(speed, "dropped", "What was learned was the rig switched off; dropped it.")

    def _waits(self, speed: Speed) -> bool:
        if speed.granted or not speed.learner or self._full():
            return False
        further = not speed.baseline and any(other.complete for other in self.speeds.values())
        by_config = further and self.config.learning.new_speed == "wait"
        return by_config or speed.regime.excess_db >= EXCESS_DB

    def _full(self) -> bool:
        return sum(not s.learner for s in self.speeds.values()) >= self.config.learning.max_speeds

    def _hindrance(self, speed: Speed, moment: Moment) -> str | None:
        if self._full():
            return "there are as many baselines as `learning.max_speeds` allows"
        if self._waits(speed):
            return "it is a new speed, which waits for an operator's `relearn`"
        if not moment.tick.may_learn:
            return "a vibration alarm stands; if the machine is well, `relearn`"
        if any(grade is not Quality.GOOD for grade in moment.tick.quality):
            return "a channel is flat, clipped or not a number"
        return None

    def _advance(self, speed: Speed, learner: Learner, period: float) -> None:
        step = int(learner.seconds / period * PROGRESS_STEPS)
        if learner.seconds and step != speed.announced and step < PROGRESS_STEPS:
            first, speed.announced = not isinstance(speed.announced, int), step
            new = first and any(other.complete for other in self.speeds.values())
            done = f"{learner.seconds:.0f} of {period:.0f} s"
            lead = "A new steady speed. " if new else ""
            self._tell(speed, "learning", f"{lead}Learning healthy running at {speed}: {done}.")
        if healthy := learner.due(period):
            regime = speed.regime
            if not healthy.provisional:
                speed.learner = None
            self._fit(
                speed, Baseline(regime.key, regime.rpm, regime.running, learner.seconds, healthy)
            )

    def _refit(self, speed: Speed) -> None:
        """Bring a baseline up to date, unless a newer one is on its way, which it would undo."""
        if speed.baseline and not speed.fitting:
            self._fit(speed, replace(speed.baseline, running=speed.regime.running))

    def _fit(self, speed: Speed, baseline: Baseline) -> None:
        config = self.config

        def work() -> Baseline:
            done = fitted(baseline, config)
            if speed.regime in self.speeds:
                self._store.save(done)  # First, so that `learned` survives a crash.
            return done

        speed.fitting += 1
        self._chores.later(work, then=lambda done: self._install(speed, done))

    def _install(self, speed: Speed, baseline: Baseline) -> None:
        speed.fitting -= 1
        if speed.regime not in self.speeds:
            return
        earlier, speed.baseline = speed.baseline, baseline
        speed.models = models_of(baseline, self.config)
        if lines := speed.models.get("lines"):
            self._tracker.refine(speed.regime, lines)
        if baseline.complete and not (earlier and earlier.complete):
            message = f"Learned healthy running at {speed} from {baseline.seconds:.0f} s."
            self._tell(speed, "learned", message + ("" if speed.regime.running else MAY_BE_OFF))
        for name, fit in baseline.fits.items():
            if (
                baseline.complete
                and fit.refusal
                and not (earlier and earlier.fits.get(name) is fit)
            ):
                self._complain(name, f"{name} has no model for {speed}: {fit.refusal}")
        # The settings may have changed in the meantime, or the rig have been seen to stop.
        if needs_fitting(baseline, self.config) or baseline.running != speed.regime.running:
            self._refit(speed)

    def _tell(self, speed: Speed, state: str, message: str) -> None:
        rpm = speed.regime.rpm
        self._emit(
            {
                "kind": "baseline",
                "state": state,
                "progress": round(self.progress(speed), 3),
                "speed_rpm": round(rpm, 1) if rpm else None,
                "message": message,
            }
        )

    def progress(self, speed: Speed) -> float:
        return min(speed.seconds / self.config.learning.seconds, 1.0) if speed.learner else 1.0


def _named(speed: Speed) -> str:
    return str(speed) if speed.regime.rpm else f"speed number {speed.regime.key}"
