"""The `extremes` detector."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from shaftwatch.config.schema import Config
from shaftwatch.detectors.base import SteadyDetector
from shaftwatch.detectors.extremes.baseline import SIDES, ExtremesModel, learn
from shaftwatch.detectors.extremes.batches import BATCH
from shaftwatch.detectors.extremes.crossings import WINDOW_TICKS, score, sustained, ticks_needed
from shaftwatch.detectors.extremes.gev import Gev
from shaftwatch.detectors.extremes.segments import LENGTHS
from shaftwatch.detectors.findings import Reading, Severity
from shaftwatch.detectors.model import Healthy
from shaftwatch.detectors.tick import TICKS_PER_SECOND, Quality, State, Tick


class Extremes(SteadyDetector[ExtremesModel]):
    """Sets limits on the waveform from the distribution of its healthy maxima and minima.

    It judges each channel, and each measurement minus the reference. A healthy rig crosses the
    limits in one segment out of fifty, so the reading is the size that crossings reach too often
    for chance, in dB past the limit.

    Ma et al., Shock and Vibration, 2015.
    """

    name = "extremes"
    model_type = ExtremesModel

    def __init__(self, config: Config) -> None:
        super().__init__(config)
        self._settings = config.detectors.extremes
        roles = [channel.role for channel in config.vibration]
        self._sources: list[tuple[int, ...]] = [(c,) for c in range(len(roles))]
        if "reference" in roles:
            reference = roles.index("reference")
            self._sources += [(c, reference) for c, role in enumerate(roles) if role != "reference"]
        self.signals = tuple("-".join(self.channels[c] for c in pair) for pair in self._sources)
        self._mixing = np.zeros((len(self.signals), len(roles)))
        for row, sources in zip(self._mixing, self._sources, strict=True):
            row[list(sources)] = (1, -1)[: len(sources)]  # Equation 1.

        self._recent = np.zeros((len(self.signals), WINDOW_TICKS))
        self._slot = 0
        self._needed = np.ones(len(self.signals), np.int64)
        self._margins: list[float] = []
        self._crossing = np.zeros(len(self.signals))

    def fit(self, healthy: Healthy) -> ExtremesModel:
        return learn(healthy, self._mixing, self.channels, self._settings)

    def use(self, model: ExtremesModel | None) -> None:
        super().use(model)
        self._recent[:] = self._crossing[:] = 0
        if model is not None:
            chance = self.false_alarm_rate(len(self.signals)) / TICKS_PER_SECOND
            self._needed[:] = [ticks_needed(share, chance) for share in model.large_share]
            self._margins = model.margin.tolist()

    def update(self, tick: Tick) -> Sequence[Reading]:
        model = self.model
        if not tick.joined or tick.state is not State.STEADY:
            self._recent[:] = self._crossing[:] = 0
        if model is None or tick.state is not State.STEADY:
            return ()
        scores = score(tick.samples, self._mixing, model.limits, model.segment)
        peaks, self._crossing = scores[0], scores[1]
        if self._settings.form == "published":
            values, limits = peaks.tolist(), [1.0] * len(peaks)
        else:
            self._slot = (self._slot + 1) % WINDOW_TICKS
            values = sustained(peaks, self._recent, self._slot, self._needed).tolist()
            limits = self._margins

        readings = []
        for s, sources in enumerate(self._sources):
            if tick.quality[sources[0]] is tick.quality[sources[-1]] is Quality.GOOD:
                message = self._message(s, values[s]) if values[s] >= limits[s] else ""
                readings.append(
                    Reading(self.signals[s], Severity.WARNING, values[s], limits[s], message)
                )
            else:
                self._recent[s] = self._crossing[s] = 0
        return readings

    def view(self) -> dict[str, Any]:
        """Empty without a model, and otherwise `form`, the chosen `segment` length, and `signals`.

        Each signal has:

        - `name`, and `channels`: its one channel, or the measurement and the reference
        - `lower` and `upper`: its limits, in the unit of the samples
        - `margin_db`: how far past them a crossing is large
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
                "lower": -float(model.limits[s, 1]),
                "upper": float(model.limits[s, 0]),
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

    def _message(self, signal: int, value: float) -> str:
        name = " minus ".join(self.channels[c] for c in self._sources[signal])
        if self._settings.form == "published":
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
