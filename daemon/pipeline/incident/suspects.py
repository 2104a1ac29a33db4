"""The suspects of the latest assessment, and the verdict on the baseline itself."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import asdict, replace
from statistics import fmean
from typing import Any

import numpy as np

from shaftwatch.config.schema import Config
from shaftwatch.daemon.pipeline.front import RECENT_SECONDS, FrontStage
from shaftwatch.daemon.pipeline.incident.tally import Suspect
from shaftwatch.daemon.pipeline.incident.verdict import verdict
from shaftwatch.daemon.pipeline.jobs import Jobs
from shaftwatch.daemon.pipeline.learning.models import Models
from shaftwatch.detectors.baseline.expectation import Expectation
from shaftwatch.detectors.baseline.segments import Segment
from shaftwatch.detectors.diagnosis import Reference, diagnose
from shaftwatch.detectors.findings import Assessment
from shaftwatch.detectors.model import Healthy
from shaftwatch.detectors.tick import TICKS_PER_SECOND, Floats, tick_length

log = logging.getLogger(__name__)

LONGEST_SECONDS = 4
SAMPLE_STRETCHES, SAMPLE_SECONDS = 5, 8
"""So many stretches of up to this length, spread over the healthy signal, stand for all of it."""


class Diagnosis:
    """`latest` gives the latest assessment."""

    def __init__(
        self, front: FrontStage, models: Models, jobs: Jobs, latest: Callable[[], Assessment | None]
    ) -> None:
        self.verdict: dict[str, Any] | None = None
        """What the baseline shows by itself."""
        self._front, self._models, self._jobs, self._latest = front, models, jobs, latest
        self._tallied: Assessment | None = None
        self._reference: tuple[Sequence[Segment], Reference] | None = None
        self._asked: object = None
        """Stands for the verdict that was last asked for."""

    def config(self) -> Config:
        return self._front.config

    def suspects(self) -> list[Suspect]:
        latest = self._latest()
        return list(latest.suspects) if latest else []

    def lasting_suspects(self) -> list[Suspect] | None:
        """The same, but None unless there has been a new frame, so that none counts twice."""
        before, self._tallied = self._tallied, self._latest()
        return None if self._tallied in (None, before) else self.suspects()

    def rms_ratio(self) -> float | None:
        """The RMS over the healthy one on the channel where that is most, at a learned speed."""
        if not ((latest := self._latest()) and latest.learned):
            return None
        levels = (each["rms"] for each in latest.indicators.values())
        return max((one.value / one.expected for one in levels if one.expected), default=None)

    def examined(self) -> tuple[Floats, float | None, Reference | None]:
        """The latest samples, their speed and what they are held against, for the plots."""
        ticks, nominal = self._front.recent, self.config().shaft.rpm
        # Where the vibration gives no speed, the first one is presumably `shaft.rpm`.
        speeds = [60 * t.shaft.speed for t in ticks if t.shaft and (t.speed_rpm or nominal)]
        expected = self._expected()
        if expected and not (self._reference and self._reference[0] == expected.segments):
            healthy = expected.healthy(self.config().sample_rate)
            self._reference = expected.segments, Reference.fit(healthy)
        reference = self._reference[1] if expected and self._reference else None
        return self._front.waveform(RECENT_SECONDS), fmean(speeds) if speeds else None, reference

    def forget(self) -> None:
        """Note that the baseline or the config has been replaced."""
        self.verdict = self._reference = self._asked = None

    def ensure_verdict(self) -> None:
        if not self._asked:
            self.judge_baseline(lambda _: None)

    def judge_baseline(self, then: Callable[[dict[str, Any] | None], None]) -> None:
        """Have the verdict on the healthy signal for this running made, and give it to `then`."""
        if not (expected := self._expected()):
            then(None)
            return
        config, true = self.config(), self._front.operating.tracker.true
        asked = self._asked = object()

        def take_up(found: dict[str, Any]) -> None:
            if asked is self._asked:
                self.verdict = found
            then(found)

        self._jobs.later(
            lambda: _judge(expected.healthy(config.sample_rate), config, true), take_up
        )

    def _expected(self) -> Expectation | None:
        """That of the present speed and load, or else of the usual one."""
        profile, ticks = self._models.profile, self._front.recent
        return ((ticks and ticks[-1].expected) or profile.usual()) if profile else None


def _judge(healthy: Healthy, config: Config, true_speed: bool) -> dict[str, Any]:
    sample, names = _sample(healthy), [channel.name for channel in config.vibration]
    # With no baseline to go by, a presumed speed that is wrong would show as a fault.
    pieces = zip(sample, sample.motions, strict=True) if true_speed else ()
    try:
        diagnoses = [
            diagnose(
                x, sample.rate, names, 60 * fmean(m.speed), config.bearings, None, config.forcing
            )
            for x, m in pieces
        ]
    except Exception:  # A hint is not worth the baseline that it belongs to.
        log.exception("diagnosis failed")
        diagnoses = []
    return verdict(sample, config, [[asdict(one) for one in each] for each in diagnoses])


def _sample(healthy: Healthy) -> Healthy:
    stretches = healthy.stretches
    chosen = np.unique(np.linspace(0, len(stretches) - 1, SAMPLE_STRETCHES).round().astype(int))
    ticks = SAMPLE_SECONDS * TICKS_PER_SECOND
    return replace(
        healthy,
        stretches=tuple(stretches[n][:, : ticks * tick_length(healthy.rate)] for n in chosen),
        motions=tuple(healthy.motions[n].during(slice(ticks)) for n in chosen),
    )
