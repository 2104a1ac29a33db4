"""The suspects of the latest assessment, and the verdict on the baseline itself."""

import logging
import time
from collections.abc import Callable, Sequence
from dataclasses import asdict, replace
from statistics import fmean
from typing import Any, NamedTuple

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
from shaftwatch.detectors.diagnosis.running import MOVING
from shaftwatch.detectors.diagnosis.survey import NEAR
from shaftwatch.detectors.findings import Assessment
from shaftwatch.detectors.indicators.detector import Diagnosed
from shaftwatch.detectors.model import Healthy
from shaftwatch.detectors.tick import TICKS_PER_SECOND, Floats, State, tick_length

log = logging.getLogger(__name__)

LONGEST_SECONDS = 4
SAMPLE_STRETCHES, SAMPLE_SECONDS = 5, 8
"""So many stretches of up to this length, spread over the healthy signal, stand for all of it."""


class Cited(NamedTuple):
    """A suspect, and the signal that it was named from."""

    suspect: Suspect
    samples: Floats
    rpm: float
    span: float
    """The share of `rpm` within which the speed is yet to be sought."""
    reference: Reference | None = None
    t: float | None = None
    time: float | None = None
    """Its end, in seconds of signal and as a Unix time. Both are None for the baseline's signal."""


class Diagnosis:
    """`latest` gives the latest assessment."""

    def __init__(
        self, front: FrontStage, models: Models, jobs: Jobs, latest: Callable[[], Assessment | None]
    ) -> None:
        self.verdict: dict[str, Any] | None = None
        """What the baseline shows by itself."""
        self.cited: dict[str, Cited] = {}
        """For each fault, the latest signal in which it was named. It outlasts a stop."""
        self.cited_in_baseline: dict[str, Cited] = {}
        self._front, self._models, self._jobs, self._latest = front, models, jobs, latest
        self._tallied: Assessment | None = None
        self._reference: tuple[Sequence[Segment], Reference] | None = None
        self._asked: object = None
        """Stands for the verdict that was last asked for."""

    def config(self) -> Config:
        return self._front.config

    def suspects(self) -> list[Suspect]:
        latest = self._latest()
        if isinstance(latest, Diagnosed):
            self._keep(latest)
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
        """The latest samples, their speed and what they are held against, for the plots.

        They have no speed if the shaft stood or its speed moved, as no order has one place then.
        """
        ticks, nominal = self._front.recent, self.config().shaft.rpm
        # Where the vibration gives no speed, the first one is presumably `shaft.rpm`.
        speeds = [60 * t.shaft.speed for t in ticks if t.shaft and (t.speed_rpm or nominal)]
        stood = any(tick.state is State.STOPPED for tick in ticks)
        rpm = fmean(speeds) if speeds and not stood and max(speeds) < MOVING * min(speeds) else None
        expected = self._expected()
        if expected and not (self._reference and self._reference[0] == expected.excerpts):
            fitted = Reference.of(expected.excerpts, self.config().sample_rate)
            self._reference = expected.excerpts, fitted
        reference = self._reference[1] if expected and self._reference else None
        return self._front.waveform(RECENT_SECONDS), rpm, reference

    def forget(self) -> None:
        """Note that the baseline or the config has been replaced."""
        self.verdict = self._reference = self._asked = None
        self.cited_in_baseline = {}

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

        def take_up(judged: tuple[dict[str, Any], dict[str, Cited]]) -> None:
            if asked is self._asked:
                self.verdict, self.cited_in_baseline = judged
            then(judged[0])

        self._jobs.later(
            lambda: _judge(expected.healthy(config.sample_rate), config, true), take_up
        )

    def _keep(self, frame: Diagnosed) -> None:
        rate, ticks = self.config().sample_rate, self._front.recent
        ended = time.time() - ((ticks[-1].stop - frame.stop) / rate if ticks else 0)
        reference = Reference.of(frame.healthy, rate) if frame.healthy else None
        for suspect in reversed(frame.suspects):
            self.cited[suspect["fault"]] = Cited(
                suspect,
                frame.samples,
                60 * frame.speed,
                0,
                reference,
                frame.stop / rate,
                ended,
            )

    def _expected(self) -> Expectation | None:
        """That of the present speed and load, or else of the usual one."""
        profile, ticks = self._models.profile, self._front.recent
        return ((ticks and ticks[-1].expected) or profile.usual()) if profile else None


def _judge(
    healthy: Healthy, config: Config, true_speed: bool
) -> tuple[dict[str, Any], dict[str, Cited]]:
    """The verdict, and by fault the last stretch in which that was named."""
    sample, names = _sample(healthy), [channel.name for channel in config.vibration]
    # With no baseline to go by, a presumed speed that is wrong would show as a fault.
    pieces = zip(sample, sample.motions, strict=True) if true_speed else ()
    diagnoses: list[list[Suspect]] = []
    cited: dict[str, Cited] = {}
    try:
        for x, motion in pieces:
            rpm = 60 * fmean(motion.speed)
            found = diagnose(x, sample.rate, names, rpm, config.bearings, None, config.forcing)
            diagnoses.append([asdict(one) for one in found])
            cited |= {one["fault"]: Cited(one, x, rpm, NEAR) for one in diagnoses[-1]}
    except Exception:  # A failed diagnosis must not keep the baseline from being used.
        log.exception("diagnosis failed")
        diagnoses = []
    return verdict(sample, config, diagnoses), cited


def _sample(healthy: Healthy) -> Healthy:
    stretches = healthy.stretches
    chosen = np.unique(np.linspace(0, len(stretches) - 1, SAMPLE_STRETCHES).round().astype(int))
    ticks = SAMPLE_SECONDS * TICKS_PER_SECOND
    return replace(
        healthy,
        stretches=tuple(stretches[n][:, : ticks * tick_length(healthy.rate)] for n in chosen),
        motions=tuple(healthy.motions[n].during(slice(ticks)) for n in chosen),
    )
