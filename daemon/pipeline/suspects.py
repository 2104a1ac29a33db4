"""What is probably wrong: the diagnosis, given the latest signal and the healthy one."""

import logging
from collections import deque
from collections.abc import Callable
from dataclasses import asdict, replace
from statistics import fmean
from typing import Any

import numpy as np

from shaftwatch.config.schema import Config
from shaftwatch.daemon.events import Event
from shaftwatch.daemon.incident.tally import Suspect
from shaftwatch.daemon.incident.verdict import verdict
from shaftwatch.detectors.diagnosis import Reference, diagnose
from shaftwatch.detectors.model import Healthy
from shaftwatch.detectors.tick import TICKS_PER_SECOND, Floats, State, Tick

log = logging.getLogger(__name__)

EXAMINED_SECONDS = 4
SAMPLE_STRETCHES = 5
"""So many stretches, spread over the healthy signal, stand for all of it."""


class Diagnosis:
    """`config` and `healthy` give the present config, and the healthy signal for this running."""

    def __init__(self, config: Callable[[], Config], healthy: Callable[[], Healthy | None]) -> None:
        self.verdict: dict[str, Any] | None = None
        """What the baseline shows by itself."""
        self.config, self._healthy = config, healthy
        self._ticks: deque[Tick] = deque(maxlen=EXAMINED_SECONDS * TICKS_PER_SECOND)
        self._reference: tuple[Healthy, Reference] | None = None
        self._suspects: list[Suspect] | None = None

    def take(self, tick: Tick) -> None:
        if not tick.joined:
            self._ticks.clear()
        self._ticks.append(tick)
        self._suspects = None

    @property
    def steady(self) -> bool:
        """Whether all of the signal that would be examined is of steady running."""
        ticks = self._ticks
        return len(ticks) == ticks.maxlen and all(tick.state is State.STEADY for tick in ticks)

    def suspects(self) -> list[Suspect]:
        """Those of the latest seconds."""
        if self._suspects is None:
            try:
                self._suspects = self._examine()
            except Exception:  # A hint is not worth the alarm that it belongs to.
                log.exception("diagnosis failed")
                self._suspects = []
        return self._suspects

    def examined(self) -> tuple[Floats, float | None, Reference | None]:
        """The latest samples, their speed and what they are held against, for the plots."""
        empty = np.empty((len(self.config().vibration), 0))
        return np.hstack([empty, *(t.samples for t in self._ticks)]), self._rpm(), self._fitted()

    def rms_ratio(self) -> float | None:
        """The RMS of the latest seconds over the healthy one, on the channel where it is most."""
        if not (self.steady and (reference := self._fitted())):
            return None
        power = np.hstack([tick.samples for tick in self._ticks]).var(axis=1)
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
        sample, rpm = _sample(healthy), self._rpm()
        try:
            diagnoses = [self._diagnose(stretch, rpm, None) for stretch in sample] if rpm else []
            if rpm and (reference := self._fitted()):
                reference.surveys(rpm / 60)  # Now, and not while the first alarm waits for it.
        except Exception:
            log.exception("diagnosis failed")
            diagnoses = []
        self.verdict = verdict(sample, self.config(), diagnoses)
        return self.verdict

    def _examine(self) -> list[Suspect]:
        ticks, rpm = self._ticks, self._rpm()
        if not rpm or ticks[-1].state is not State.STEADY or len(ticks) < TICKS_PER_SECOND / 2:
            return []
        return self._diagnose(np.hstack([tick.samples for tick in ticks]), rpm, self._fitted())

    def _rpm(self) -> float | None:
        """Where the vibration gives no speed, the first one is presumably `shaft.rpm`."""
        nominal = self.config().shaft.rpm
        speeds = [60 * t.shaft.speed for t in self._ticks if t.shaft and (t.speed_rpm or nominal)]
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


def _sample(healthy: Healthy) -> Healthy:
    stretches = healthy.stretches
    chosen = np.unique(np.linspace(0, len(stretches) - 1, SAMPLE_STRETCHES).round().astype(int))
    return replace(healthy, stretches=tuple(stretches[index] for index in chosen))
