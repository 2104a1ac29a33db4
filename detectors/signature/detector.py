"""The detector: it learns from whole runs, then scores them, and reports every one."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from shaftwatch.config.errors import ConfigError
from shaftwatch.config.schema import Config
from shaftwatch.detectors.base import Detector
from shaftwatch.detectors.findings import Basis, Finding, Learned, Reading, Report, Severity
from shaftwatch.detectors.signature.model import SignatureModel
from shaftwatch.detectors.signature.normality import PUBLISHED_LIMIT, Options
from shaftwatch.detectors.signature.phasors import OrderTracker
from shaftwatch.detectors.signature.record import Record
from shaftwatch.detectors.signature.runs import Curve, Direction, Run, RunFinder, speed_grid
from shaftwatch.detectors.signature.shape import TINY, band_edges, trapezoids
from shaftwatch.detectors.tick import Tick

SECONDS_PER_RUN = 3600
"""The false-alarm budget is shared out as if the rig were run up and down this often."""
GREATEST_CHANCE = 0.01
"""However loose the budget, no more healthy runs than this share are to be flagged."""


class Signature(Detector[SignatureModel]):
    """Holds each run-up and coast-down against the first `learning.runs` of its kind."""

    name = "signature"

    def __init__(self, config: Config) -> None:
        super().__init__(config)
        if config.shaft.max_rpm is None:
            raise ConfigError("the signature detector needs the top speed: set `shaft.max_rpm`")
        self._settings = config.detectors.signature
        span = self._settings.low_speed, config.shaft.max_rpm
        self._grid = speed_grid(*span)
        self._tracker = OrderTracker(self.rate)
        self._finders = [RunFinder(way, *span, len(self.channels)) for way in Direction]
        self._unit = " g" if config.in_g else ""
        published = self._settings.form == "published"
        self._options = Options(published, self._settings.normalisation, self._settings.clusters)
        self._limit = PUBLISHED_LIMIT if published else self._budgeted()
        self.use(None)

    def use(self, model: SignatureModel | None) -> None:
        """Carry on from the model's runs, unless they span other speeds than the config's."""
        if model is not None and not np.allclose(model.grid, self._grid):
            model = None
        super().use(model)
        self._records: dict[tuple[Direction, int], Record] = {}
        for direction in Direction:
            for channel in range(len(self.channels)):
                record = Record(self.config.learning.runs, self._grid, self._options, self._limit)
                record.learned += model.curves(direction, channel) if model else []
                self._records[direction, channel] = record

    def update(self, tick: Tick) -> Sequence[Finding]:
        if (rotation := tick.rotation) is None:
            return ()
        finders = [finder for finder in self._finders if finder.wants(rotation.rpm)]
        if not finders:
            return ()
        segments = self._tracker.update(tick, rotation)
        findings: list[Finding] = []
        for finder in finders:
            if run := finder.update(tick, rotation.rpm, segments):
                findings += self._conclude(run)
        return findings

    def view(self) -> dict[str, Any]:
        """`rpm`, the curves' speeds; `band_rpm`, the bands' edges; `limit`; `peak_limit` or null;
        `runs_wanted`; and `signatures`, which holds for each direction and channel:

        - `direction`, `channel`, and `runs`, the number learned from so far.
        - `learned` and `latest` (the last whole run): null, or under `1X` and `2X` the lists
          `amplitude`, its `low` and `high` over the runs, and `phase`, the lag in degrees.
        - `map`: the NeuroScale points, oldest first, each with `x`, `y`, `score` and `kind`
          (`learned`, `pruned`, `normal` or `novel`). It is empty while learning.
        """
        return {
            "rpm": self._grid.tolist(),
            "band_rpm": band_edges(self._grid).tolist(),
            "limit": self._limit,
            "peak_limit": self._settings.peak_limit,
            "runs_wanted": self.config.learning.runs,
            "signatures": [
                {"direction": direction.value, "channel": self.channels[channel], **record.view()}
                for (direction, channel), record in self._records.items()
            ],
        }

    def _budgeted(self) -> float:
        """The limit on the score z that meets the false-alarm budget.

        Neighbouring bands move together, so the ten count as two independent Gaussian values.
        P(z > x) is then exp(−x²).
        """
        chance = self.false_alarm_rate(len(Direction) * len(self.channels)) * SECONDS_PER_RUN
        return math.sqrt(-math.log(min(chance, GREATEST_CHANCE)))

    def _conclude(self, run: Run) -> Iterator[Finding]:
        learners = []
        for channel, curve in enumerate(run.curves):
            name, record = self.channels[channel], self._records[run.direction, channel]
            fields = self._describe(run, name, curve)
            subject = f"The {run.direction} on {name}"
            peak = self._check_peak_limit(run, name, fields)
            if run.flaw or not curve:
                flaw = run.flaw or "the sensor's signal was faulty or clipped during it"
                message = f"{subject} is incomplete and is not scored: {flaw}."
            elif record.full:
                yield (reading := self._score(run, name, curve, record))
                fields["score"], message = reading.value, reading.message
                record.add(curve, learn=False)
            elif not run.may_learn or (peak and peak.value >= peak.limit):
                message = f"{subject} is not learned from, as a vibration alarm stands."
                record.add(curve, learn=False)
            else:
                record.add(curve, learn=True)
                learners.append(channel)
                count = f"{len(record.learned)} of {self.config.learning.runs}"
                message = f"{subject} is learning run {count}."
            if peak:
                yield peak
            yield Report("signature", {**fields, "message": message})
        if learners:
            yield self._learned(run.direction, learners)

    def _describe(self, run: Run, name: str, curve: Curve | None) -> dict[str, Any]:
        shape = trapezoids(self._grid) @ curve.amplitude if curve and not run.flaw else None
        return {
            "direction": run.direction.value,
            "channel": name,
            "complete": shape is not None,
            "seconds": run.seconds,
            "range_rpm": [round(run.lowest_rpm), round(run.highest_rpm)],
            "shape": None if shape is None else shape.tolist(),
            "peak": float(curve.amplitude.max()) if curve else None,
            "peak_rpm": round(self._grid[curve.amplitude.argmax()]) if curve else None,
            "peak_limit": self._settings.peak_limit,
            "score": None,
            "limit": self._limit,
        }

    def _check_peak_limit(self, run: Run, name: str, fields: dict[str, Any]) -> Reading | None:
        """The 1X peak against `peak_limit`. An incomplete run gives a reading only if over it."""
        peak, limit = fields["peak"], self._settings.peak_limit
        if peak is None or limit is None or (peak < limit and run.flaw):
            return None
        message = (
            f"1X on {name} peaked at {peak:.3g}{self._unit} at {fields['peak_rpm']} rpm in the "
            f"{run.direction}; the limit is {limit:g}{self._unit}."
        )
        measure = f"{run.direction} peak"
        return Reading(
            name, Severity.WARNING, peak, limit, message, measure, Basis.VERDICT, fixed=True
        )

    def _score(self, run: Run, name: str, curve: Curve, record: Record) -> Reading:
        score, bands = record.normality.judge(curve)
        message = f"The {run.direction} on {name} is like the learned ones."
        details: dict[str, Any] = {"direction": run.direction.value}
        if score >= self._limit:
            low, high = band_edges(self._grid)[[bands.start, bands.stop]]
            now, learned = curve.amplitude, record.normality.amplitude
            within = (low <= self._grid) & (self._grid <= high)
            ratio = now[within].sum() / max(learned[within].sum(), TINY)
            message = (
                f"The {run.direction} on {name} differs most between {low:.0f} and {high:.0f} rpm, "
                f"where 1X is {ratio:.2f} times the learned amplitude; it peaks at "
                f"{self._grid[now.argmax()]:.0f} rpm (learned: {self._grid[learned.argmax()]:.0f})."
            )
            details["range_rpm"] = [round(low), round(high)]
        return Reading(
            name,
            Severity.WARNING,
            score,
            self._limit,
            message,
            measure=run.direction.value,
            basis=Basis.VERDICT,
            details=details,
        )

    def _learned(self, direction: Direction, channels: Sequence[int]) -> Learned:
        records = {self.channels[c]: self._records[direction, c] for c in channels}
        learned = {key: record.learned for key, record in self._records.items()}
        self.model = SignatureModel.of(self._grid, learned)
        wanted = self.config.learning.runs
        full = {name: record for name, record in records.items() if record.full}
        if not full:
            count = min(len(record.learned) for record in records.values())
            return Learned(self.model, False, f"Learned {count} of {wanted} {direction}s.")
        message = f"Learned the {direction} signature of {', '.join(full)} from {wanted} runs"
        for name, record in full.items():
            if pruned := [str(i + 1) for i in range(wanted) if i not in record.kept]:
                message += f"; on {name}, left out run {', '.join(pruned)} as unlike the rest"
        return Learned(self.model, True, f"{message}.")
