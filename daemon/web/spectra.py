"""The spectra that a diagnosis rests on, as they are plotted: finer than the detectors' own."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from shaftwatch.config.schema import Config
from shaftwatch.daemon.web.figures import EMPTY_BIN, Json, significant
from shaftwatch.detectors.diagnosis import Reference
from shaftwatch.detectors.diagnosis.envelope import Band
from shaftwatch.detectors.diagnosis.spectra import NOISE_CELLS, Spectrum
from shaftwatch.detectors.diagnosis.survey import Survey, long_enough, survey
from shaftwatch.detectors.frontend.peaks import LOWEST_CELLS
from shaftwatch.detectors.frontend.velocity import GRAVITY
from shaftwatch.detectors.tick import Floats

POINTS = 2048
VELOCITY_HZ, VELOCITY_ORDERS = 1000, 12
ENVELOPE_HZ, ENVELOPE_ORDERS = 500, 20
"""A spectrum reaches as far as the higher of the two."""
LOWEST_ORDER = 0.25
"""Below this, and with no speed below 5 Hz, noise would tower over a velocity spectrum."""


class FineSpectra:
    """Of samples shaped (channels, n), beside the healthy ones if there is a `reference`."""

    def __init__(
        self,
        samples: Floats,
        config: Config,
        rpm: float | None,
        reference: Reference | None = None,
        suspects: Sequence[Mapping[str, Any]] = (),
    ) -> None:
        self._samples, self._config = samples, config
        self._reference, self._suspects = reference, suspects
        self._shaft = rpm / 60 if rpm and rpm / 60 < config.sample_rate / 2 else 0

    @cached_property
    def _now(self) -> Survey | None:
        rate, count = self._config.sample_rate, self._samples.shape[1]
        return survey(self._samples, rate, self._shaft) if long_enough(count, rate) else None

    @cached_property
    def _healthy(self) -> Sequence[Survey]:
        return self._reference.surveys(self._shaft) if self._reference else ()

    def of(self, name: str) -> Json | None:
        """One channel's `velocity` and its `envelopes`, or None with too little signal."""
        if not (now := self._now):
            return None
        row, shaft = self._row(name), now.shaft
        cited = (s.get("band") for s in self._suspects if s.get("channel") == name)
        bands = {
            "cited": next((Band(*band) for band in cited if band), None),
            "whole": now.envelopes.bands[0],
            "impulsive": now.envelopes.most_impulsive[row],
        }
        lowest = max(LOWEST_ORDER * shaft or 5, LOWEST_CELLS * now.plain.cell)
        scale = (GRAVITY if self._config.in_g else 1) / (2 * np.pi * math.sqrt(2))

        def velocity(hz: Floats, power: Floats) -> Floats:
            return np.where(hz < lowest, 0, scale * np.sqrt(power) / np.maximum(hz, lowest))

        def envelope(band: Band) -> Json:
            top = min(max(ENVELOPE_HZ, ENVELOPE_ORDERS * shaft), 0.75 * (band.high - band.low))
            return {"band": band} | self._curves(
                row, lambda one: one.envelopes.spectrum(band), top, lambda _, p: 100 * np.sqrt(p)
            )

        top = max(VELOCITY_HZ, VELOCITY_ORDERS * shaft)
        return {
            "speed_rpm": 60 * shaft or None,
            "seconds": now.samples.shape[1] / now.rate,
            "resolution": now.plain.cell,
            "velocity": self._curves(row, lambda one: one.plain, top, velocity),
            "envelopes": {key: envelope(band) for key, band in bands.items() if band},
        }

    def density(self, name: str) -> Json | None:
        """The whole spectrum in dB, in the form of the `spectrum` detector's view."""
        if not (now := self._now):
            return None

        def decibels(_: Floats, power: Floats) -> Floats:
            return 10 * np.log10(power / (2 * NOISE_CELLS * now.plain.cell) + EMPTY_BIN)

        curves = self._curves(self._row(name), lambda one: one.plain, math.inf, decibels)
        hz = curves["start"] + curves["step"] * np.arange(len(curves["now"]))
        return {"hz": hz.round(3), "now": curves["now"], "mean": curves["healthy"]}

    def _row(self, name: str) -> int:
        return [channel.name for channel in self._config.vibration].index(name)

    def _curves(
        self,
        row: int,
        pick: Callable[[Survey], Spectrum],
        top: float,
        shown: Callable[[Floats, Floats], Floats],
    ) -> Json:
        """Up to `top` Hz. Healthy spectra are laid order on order; thinning keeps the peaks."""
        now = self._now
        assert now
        spectrum = pick(now)
        hz = spectrum.frequencies[spectrum.frequencies <= top]
        stretch = math.ceil(len(hz) / POINTS)

        def thinned(power: Floats) -> list[float]:
            firsts = np.arange(0, len(hz), stretch)
            return significant(np.maximum.reduceat(shown(hz, power), firsts))

        healthy = [
            np.interp(
                hz * (then.shaft / now.shaft if now.shaft else 1),
                pick(then).frequencies,
                pick(then).power[row],
            )
            for then in self._healthy
        ]
        return {
            "start": hz[1] * (stretch - 1) / 2,
            "step": hz[1] * stretch,
            "now": thinned(spectrum.power[row, : len(hz)]),
            "healthy": thinned(np.mean(healthy, axis=0)) if healthy else None,
        }
