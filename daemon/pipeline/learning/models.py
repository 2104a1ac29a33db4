"""The profile of healthy running, and the detectors' models that are fitted to it."""

from collections.abc import Callable, Sequence
from concurrent.futures import Future, wait
from typing import Any

from shaftwatch.config.schema import Config
from shaftwatch.daemon.pipeline.front import FrontStage
from shaftwatch.daemon.pipeline.jobs import Jobs
from shaftwatch.daemon.pipeline.learning.fitting import Fit, fitted, settings_of
from shaftwatch.daemon.pipeline.learning.period import Period
from shaftwatch.detectors.baseline.neighbours import Provenance
from shaftwatch.detectors.baseline.profile import Profile
from shaftwatch.detectors.baseline.variation import Variations
from shaftwatch.detectors.frontend.operating import Known

COVERED_SECONDS = 16.0
"""A speed with less than this, or than a quarter of a period, has not been learned."""
LONGEST_FIT = 5.0


class Models:
    """`complain` takes the name of a detector that has no model, and why."""

    def __init__(self, front: FrontStage, jobs: Jobs, complain: Callable[[str, str], None]) -> None:
        self._front, self._jobs, self._complain = front, jobs, complain
        self._awaited: Future[Any] | None = None
        self.generation = 0
        """Counts the fresh starts, so that a job from before one is not taken up."""
        self.clear()

    def clear(self) -> None:
        self.profile: Profile | None = None
        self.fits: dict[str, Fit] = {}
        self.by_detector: dict[str, Any] = {}
        self.complete = False
        """Whether the first period is over, and the detectors have their models."""
        self._variations: Variations | None = None
        self.generation += 1
        self._front.comparison.use(None)

    def covers(self, speed: float) -> bool:
        """Whether this speed has been learned."""
        enough = min(COVERED_SECONDS, self._config.learning.seconds / 4)
        return self.profile is not None and self.profile.seconds_at(speed) >= enough

    def update_profile(self, periods: Sequence[Period], profile: Profile | None = None) -> None:
        self.profile = profile = profile or self._profile_of(periods, not self.complete)
        self._front.comparison.use(profile)
        self._front.operating.known = Known(profile.quietest, self.covers, periods[0].complete)

    def fit(
        self, periods: Sequence[Period], kept: dict[str, Fit] | None = None, awaited: bool = False
    ) -> None:
        """Have the models fitted. `catch_up` waits for those that are `awaited`."""
        profile = (self.complete and self.profile) or self._profile_of(periods, False)
        config, generation = self._config, self.generation

        def install(fits: dict[str, Fit]) -> None:
            if generation != self.generation:
                return
            for name, fit in fits.items():
                if fit.refusal and fit != self.fits.get(name):
                    self._complain(name, f"{name} has no model: {fit.refusal}")
            self._use(fits)
            if not self.complete:
                self.complete = True
                self.update_profile(periods, profile)

        future = self._jobs.later(lambda: fitted(profile, config, kept or {}), then=install)
        if awaited:
            self._awaited = future

    def reconfigure(self, periods: Sequence[Period]) -> None:
        """Fit anew those models whose settings have changed."""
        wanted = settings_of(self._config)
        self._use({name: fit for name, fit in self.fits.items() if name in wanted})
        if periods and periods[0].complete:
            self.fit(periods, kept=self.fits)

    def catch_up(self) -> None:
        """Wait for the first models, so that the daemon judges the same ticks as a replay would.

        Samples wait in the ring meanwhile. The monitor's guard must not be held.
        """
        if awaited := self._awaited:
            self._awaited = None
            wait([awaited], LONGEST_FIT)

    @property
    def _config(self) -> Config:
        return self._front.config

    def _profile_of(self, periods: Sequence[Period], provisional: bool) -> Profile:
        segments = [segment for period in periods for segment in period.segments]
        # Later periods may hold the beginnings of a fault, which must not widen every limit.
        first, rate = periods[0].segments, self._config.sample_rate
        if not self._variations or self._variations.source != first:
            self._variations = Variations(first)
        vouched = {*first, *(s for one in periods if one.accepted for s in one.segments)}
        settled = vouched.union(*(one.segments for one in periods if one.complete))
        provenance = Provenance(vouched, settled, self._front.operating.tracker.true)
        return Profile(segments, rate, provisional, self._variations, provenance)

    def _use(self, fits: dict[str, Fit]) -> None:
        wanted, self.fits = settings_of(self._config), fits
        current = (name for name, fit in fits.items() if fit.settings == wanted.get(name))
        self.by_detector = {name: fits[name].model for name in current}
