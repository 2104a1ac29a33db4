"""What is probably wrong: the diagnosis, given the latest signal and the healthy one."""

import logging
import math
from collections import deque
from collections.abc import Callable
from dataclasses import asdict, replace
from itertools import takewhile
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np

from shaftwatch.config.schema import Config
from shaftwatch.daemon.events import Event
from shaftwatch.daemon.pipeline.incident.tally import Suspect
from shaftwatch.daemon.pipeline.incident.verdict import verdict
from shaftwatch.detectors.diagnosis import Reference, diagnose
from shaftwatch.detectors.diagnosis.survey import NEAR
from shaftwatch.detectors.model import Healthy
from shaftwatch.detectors.tick import TICKS_PER_SECOND, Floats, Shaft, State, Tick, tick_length

log = logging.getLogger(__name__)

LATEST_SECONDS, LONGEST_SECONDS = 4, 12
"""An alarm is diagnosed from the one. A faint or intermittent fault needs up to the other."""
SAMPLE_STRETCHES, SAMPLE_SECONDS = 5, 8
"""So many stretches of up to this length, spread over the healthy signal, stand for all of it."""


class _Kept(NamedTuple):
    """What is kept of a tick. Its spectra would take ten times the memory."""

    samples: Floats
    state: State
    shaft: Shaft | None
    speed_rpm: float | None


class Diagnosis:
    """`config` and `healthy` give the present config, and the healthy signal for this running.

    `true_speed` says whether the shaft's speed is known, and not just how it changes.
    """

    def __init__(
        self,
        config: Callable[[], Config],
        healthy: Callable[[], Healthy | None],
        true_speed: Callable[[], bool],
    ) -> None:
        self.verdict: dict[str, Any] | None = None
        """What the baseline shows by itself."""
        self.config, self._healthy, self._true_speed = config, healthy, true_speed
        self._ticks: deque[_Kept] = deque(maxlen=LONGEST_SECONDS * TICKS_PER_SECOND)
        self._reference: tuple[Healthy, Reference] | None = None
        self._suspects: list[Suspect] | None = None

    def take(self, tick: Tick) -> None:
        if not tick.joined:
            self._ticks.clear()
        self._ticks.append(_Kept(tick.samples, tick.state, tick.shaft, tick.speed_rpm))
        self._suspects = None

    def suspects(self) -> list[Suspect]:
        """Those of the latest seconds."""
        if self._suspects is None:
            self._suspects = self._examine(self._latest())
        return self._suspects

    def lasting_suspects(self) -> list[Suspect] | None:
        """Those of as long a stretch as is like the present. None unless the running is steady."""
        latest = self._latest()
        if len(latest) < LATEST_SECONDS * TICKS_PER_SECOND or not all(map(_steady, latest)):
            return None
        speed = _speed(latest[-1])

        def alike(tick: _Kept) -> bool:
            return _steady(tick) and math.isclose(_speed(tick), speed, rel_tol=NEAR)

        longest = list(takewhile(alike, reversed(self._ticks)))[::-1]
        return self._examine(max(longest, latest, key=len))

    def examined(self) -> tuple[Floats, float | None, Reference | None]:
        """The latest samples, their speed and what they are held against, for the plots."""
        empty, ticks = np.empty((len(self.config().vibration), 0)), self._latest()
        return np.hstack([empty, *(t.samples for t in ticks)]), self._rpm(ticks), self._fitted()

    def rms_ratio(self) -> float | None:
        """The RMS of the latest seconds over the healthy one, on the channel where it is most."""
        if not (reference := self._fitted()):
            return None
        power = np.hstack([tick.samples for tick in self._latest()]).var(axis=1)
        return float(np.sqrt(np.max(power / reference.variance)))

    def forget(self) -> None:
        """Note that the baseline or the config has been replaced."""
        self.verdict = self._reference = None

    def with_verdict(self, learned: Event) -> Event:
        """A `learned` event with the verdict on what was learned."""
        if "detector" in learned or not (found := self.judge_baseline()):
            return {**learned, "suspects": []}
        return {**learned, **found, "message": f"{learned['message']} {found['message']}"}

    def judge_baseline(self) -> dict[str, Any] | None:
        """Give the verdict on the healthy signal for this running, if there is any."""
        if not (healthy := self._healthy()):
            return None
        # With no baseline to go by, a presumed speed that is wrong would show as a fault.
        sample, rpm = _sample(healthy), self._rpm(self._latest()) if self._true_speed() else None
        try:
            pieces = zip(sample, sample.motions, strict=True) if rpm else ()
            diagnoses = [self._diagnose(x, 60 * fmean(m.speed), None) for x, m in pieces]
            if rpm and (reference := self._fitted()):
                reference.surveys(rpm / 60)  # Now, and not while the first alarm waits for it.
        except Exception:
            log.exception("diagnosis failed")
            diagnoses = []
        self.verdict = verdict(sample, self.config(), diagnoses)
        return self.verdict

    def _latest(self) -> list[_Kept]:
        return list(self._ticks)[-LATEST_SECONDS * TICKS_PER_SECOND :]

    def _examine(self, ticks: list[_Kept]) -> list[Suspect]:
        rpm = self._rpm(ticks)
        if not (rpm and _steady(ticks[-1])) or len(ticks) < TICKS_PER_SECOND / 2:
            return []
        try:
            return self._diagnose(np.hstack([tick.samples for tick in ticks]), rpm, self._fitted())
        except Exception:  # A hint is not worth the alarm that it belongs to.
            log.exception("diagnosis failed")
            return []

    def _rpm(self, ticks: list[_Kept]) -> float | None:
        """Where the vibration gives no speed, the first one is presumably `shaft.rpm`."""
        nominal = self.config().shaft.rpm
        speeds = [60 * t.shaft.speed for t in ticks if t.shaft and (t.speed_rpm or nominal)]
        return fmean(speeds) if speeds else None

    def _fitted(self) -> Reference | None:
        if not (healthy := self._healthy()):
            return None
        if not self._reference or self._reference[0] is not healthy:
            self._reference = healthy, Reference.fit(healthy)
        return self._reference[1]

    def _diagnose(self, samples: Floats, rpm: float, reference: Reference | None) -> list[Suspect]:
        config = self.config()
        names = [channel.name for channel in config.vibration]
        found = diagnose(
            samples, config.sample_rate, names, rpm, config.bearings, reference, config.forcing
        )
        return [asdict(suspect) for suspect in found]


def _steady(tick: _Kept) -> bool:
    return tick.state is State.STEADY


def _speed(tick: _Kept) -> float:
    return tick.shaft.speed if tick.shaft else 0.0


def _sample(healthy: Healthy) -> Healthy:
    stretches = healthy.stretches
    chosen = np.unique(np.linspace(0, len(stretches) - 1, SAMPLE_STRETCHES).round().astype(int))
    ticks = SAMPLE_SECONDS * TICKS_PER_SECOND
    return replace(
        healthy,
        stretches=tuple(stretches[n][:, : ticks * tick_length(healthy.rate)] for n in chosen),
        motions=tuple(healthy.motions[n].during(slice(ticks)) for n in chosen),
    )
