"""The `extremes` detector."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from shaftwatch.config.schema import Config
from shaftwatch.detectors.base import SteadyDetector
from shaftwatch.detectors.baseline.comparison import Compared
from shaftwatch.detectors.baseline.expectation import Expectation, PerExpectation
from shaftwatch.detectors.baseline.profile import Profile
from shaftwatch.detectors.extremes.batches import BATCH
from shaftwatch.detectors.extremes.bursts import SIGNALS, BurstCount, Prominence
from shaftwatch.detectors.extremes.crossings import WINDOW_TICKS, score, ticks_needed
from shaftwatch.detectors.extremes.gev import Gev
from shaftwatch.detectors.extremes.model import SIDES, ExtremesModel, learn
from shaftwatch.detectors.extremes.segments import LENGTHS
from shaftwatch.detectors.findings import Reading, Severity
from shaftwatch.detectors.rank_filter import RankFilter
from shaftwatch.detectors.tick import TICKS_PER_SECOND, Floats, Quality

FARTHEST_DB = 200.0


class Extremes(SteadyDetector[ExtremesModel]):
    """Sets limits on the waveform from the distribution of its healthy maxima and minima.

    It judges each channel, and each measurement minus the reference. The fit says how often a
    healthy rig crosses the limits, and two tests ask whether this one does so more often: over four
    seconds, for peaks that have grown, and over minutes, for bursts that keep coming.

    Ma et al., Shock and Vibration, 2015.
    """

    name = "extremes"
    budget_share = 0.2  # It makes two kinds of test.

    def __init__(self, config: Config) -> None:
        super().__init__(config)
        self._settings = config.detectors.extremes
        self._published = self._settings.form == "published"
        roles = [channel.role for channel in config.vibration]
        self._sources: list[tuple[int, ...]] = [(c,) for c in range(len(roles))]
        if "reference" in roles:
            reference = roles.index("reference")
            self._sources += [(c, reference) for c, role in enumerate(roles) if role != "reference"]
        self.signals = tuple("-".join(self.channels[c] for c in pair) for pair in self._sources)
        self._mixing = np.zeros((len(self.signals), len(roles)))
        for row, sources in zip(self._mixing, self._sources, strict=True):
            row[list(sources)] = (1, -1)[: len(sources)]  # Equation 1.

        tests = len(self.signals) + len(SIGNALS) * len(self.channels)
        self._false_alarms, self._rare = self.false_alarm_rate(tests), 1 - self._settings.quantile
        needed = ticks_needed(self._rare, self._false_alarms / TICKS_PER_SECOND)
        self._lasting = [RankFilter(needed, WINDOW_TICKS) for _ in self.signals]
        self._peaks, self._crossing = np.zeros((2, len(self.signals)))
        self._prominence = Prominence(self.rate, len(self.channels))
        self.use(None)

    def fit(self, profile: Profile) -> ExtremesModel:
        profile.check(self.channels)
        return learn(profile, self._mixing, self._settings)

    def use(self, model: ExtremesModel | None) -> None:
        super().use(model)
        self._forget()
        self._expected: Expectation | None = None
        self._ticks = 0
        if model is None:
            return
        self._limits_at = PerExpectation(partial(model.limits_at, self._mixing))
        self._limits, self._margins = model.limits, model.margins_db.tolist()
        self._burst_limits = model.burst_limits.tolist()
        self._bursts = [
            BurstCount(self._rare, seen, model.seconds, self._false_alarms) for seen in model.bursts
        ]

    def update(self, tick: Compared) -> Sequence[Reading]:
        model, expected = self.model, tick.expected
        if not (tick.joined and expected):
            self._forget()
        if not (model and expected):
            return ()
        if expected is not self._expected:
            if expected.supersedes(self._expected):
                self._forget_crossings()
            self._expected = expected
            self._limits, self._margins = self._limits_at[expected]
        score(tick.samples, self._mixing, self._limits, model.segment, self._peaks, self._crossing)
        good = [grade is Quality.GOOD for grade in tick.quality]
        readings = [] if self._published else self._count_bursts(tick.samples, good)
        for s, peak in enumerate(self._peaks.tolist()):
            if good[self._sources[s][0]] and good[self._sources[s][-1]]:
                readings.append(self._reading(s, peak))
            else:
                self._lasting[s].clear()
                self._crossing[s] = 0
        return readings

    def view(self) -> dict[str, Any]:
        """Empty without a model, and otherwise `form`, the chosen `segment` length, and `signals`.

        Each signal has:

        - `name`, and `channels`: its one channel, or the measurement and the reference
        - `lower` and `upper`: its limits, in the unit of the samples
        - `margin_db`: how far past them a crossing counts
        - `crossing`: the share of the latest tick's segments that crossed them
        - `multifractal`: the candidate `lengths`, their mean `values`, and that of the `whole`
        - `maxima` and `minima`, each with the GEV's `location`, `scale` and `shape` (of the negated
          minima); cell centres `x` with the data's density `observed` and the GEV's `fitted`; and
          `convergence`: for each batch the `extremes` tried so far, the `divergence` that it
          caused, and whether it was `rejected`
        """
        model = self.model
        if model is None:
            return {}
        signals = [
            {
                "name": name,
                "channels": [self.channels[c] for c in self._sources[s]],
                "lower": -float(self._limits[s, 1]),
                "upper": float(self._limits[s, 0]),
                "margin_db": self._margins[s],
                "crossing": float(self._crossing[s]),
                "multifractal": {
                    "lengths": list(LENGTHS),
                    "values": model.multifractal[s, :-1].tolist(),
                    "whole": float(model.multifractal[s, -1]),
                },
                **{side: _fit_view(model, s, index) for index, side in enumerate(SIDES)},
            }
            for s, name in enumerate(self.signals)
        ]
        return {"form": self._settings.form, "segment": model.segment, "signals": signals}

    def _forget(self) -> None:
        self._forget_crossings()
        self._prominence.restart()

    def _forget_crossings(self) -> None:
        self._crossing[:] = 0
        for lasting in self._lasting:
            lasting.clear()

    def _reading(self, signal: int, peak: float) -> Reading:
        """From a tick's highest peak over its limit. By default it must be reached often."""
        if self._published:
            value, limit = peak, 1.0
        else:
            often = self._lasting[signal].push(peak) or 0.0
            value = min(20 * math.log10(often), FARTHEST_DB) if often > 1 else 0.0
            limit = self._margins[signal]
        message = self._message(signal, value) if value >= limit else ""
        return Reading(self.signals[signal], Severity.WARNING, value, limit, message)

    def _count_bursts(self, samples: Floats, good: Sequence[bool]) -> list[Reading]:
        """Note the tick's bursts, and once a second give each channel's count."""
        self._ticks += 1
        t = self._ticks / TICKS_PER_SECOND
        for s, ratio in enumerate(self._prominence.push(samples)):
            if ratio > self._burst_limits[s] and good[s // len(SIGNALS)]:
                self._bursts[s].cross(t)
        if self._ticks % TICKS_PER_SECOND:
            return []
        readings = []
        for s, bursts in enumerate(self._bursts):
            row, kind = divmod(s, len(SIGNALS))
            count, needed, window = bursts.worst(t)
            measure = f"{SIGNALS[kind]} bursts"
            reading = Reading(self.channels[row], Severity.WARNING, count, needed, measure=measure)
            if count >= needed:
                reading.message = (
                    f"The {SIGNALS[kind]} at {self.channels[row]} has burst past its extreme-value "
                    f"limit {count} times in {window / 60:.0f} minutes, where healthy running does "
                    f"so about {window * bursts.healthy_rate:.2g} times."
                )
            if good[row]:
                readings.append(reading)
        return readings

    def _message(self, signal: int, value: float) -> str:
        name = " minus ".join(self.channels[c] for c in self._sources[signal])
        if self._published:
            return f"A peak of {name} reached {value:.2f} times its extreme-value limit."
        return (
            f"Peaks of {name} keep passing their extreme-value limits, by {value:.1f} dB or more."
        )


def _fit_view(model: ExtremesModel, signal: int, side: int) -> dict[str, Any]:
    fit = Gev(*model.gev[signal, side].tolist())
    edges, counts = model.edges[signal, side], model.histogram[signal, side]
    width, sign = edges[1] - edges[0], -1 if side else 1
    tried = np.isfinite(model.steps[signal, side])
    return {
        **fit._asdict(),
        "x": (sign * (edges[:-1] + width / 2))[::sign].tolist(),
        "observed": (counts / (max(counts.sum(), 1) * width))[::sign].tolist(),
        "fitted": (np.diff(fit.cdf(edges)) / width)[::sign].tolist(),
        "convergence": {
            "extremes": (BATCH * (np.flatnonzero(tried) + 2)).tolist(),
            "divergence": model.steps[signal, side, tried].tolist(),
            "rejected": model.rejected[signal, side, tried].tolist(),
        },
    }
