"""The spectra that a diagnosis rests on, as they are plotted: finer than the detectors' own."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from statistics import median
from typing import Any

import numpy as np

from shaftwatch.config.schema import Config
from shaftwatch.daemon.pipeline.incident.suspects import Cited
from shaftwatch.daemon.web.figures import EMPTY_BIN, Json, curve
from shaftwatch.detectors.diagnosis import Reference
from shaftwatch.detectors.diagnosis.envelope import Band
from shaftwatch.detectors.diagnosis.spectra import NOISE_CELLS, Spectrum
from shaftwatch.detectors.diagnosis.survey import NEAR, Survey, long_enough, survey
from shaftwatch.detectors.frontend.peaks import LOWEST_CELLS
from shaftwatch.detectors.frontend.velocity import GRAVITY
from shaftwatch.detectors.tick import Floats

POINTS = 2048
VELOCITY_HZ, VELOCITY_ORDERS = 1000, 12
ENVELOPE_HZ, ENVELOPE_ORDERS = 500, 20
"""Each spectrum is plotted up to the higher of its limits in Hz and in orders."""
CITED_HARMONICS = 6
"""An envelope spectrum also reaches this multiple of the order that a suspect cites."""
LOWEST_ORDER = 0.25
"""A velocity spectrum starts here, or at 5 Hz with no speed. Integration inflates lower noise."""

Measured = Callable[[Survey], tuple[Spectrum, Floats]]
"""Gives one of a survey's spectra, and the squares of one channel's values in it."""


class FineSpectra:
    """Velocity, envelope and density spectra of samples shaped (channels, n), for plots.

    The speed is sought within the share `span` of `rpm`. A curve has the values `now`, from `start`
    Hz in steps of `step`. If peak hold has thinned it below its `resolution`, `detail` is the
    unthinned curve of the lowest frequencies. With a `reference`, `healthy` is a curve too, with
    its own `speed_rpm`.
    """

    def __init__(
        self,
        samples: Floats,
        config: Config,
        rpm: float | None,
        reference: Reference | None = None,
        suspects: Sequence[Mapping[str, Any]] = (),
        span: float = NEAR,
    ) -> None:
        self._samples, self._config, self._span = samples, config, span
        self._reference, self._suspects = reference, suspects
        self._shaft = rpm / 60 if rpm and rpm / 60 < config.sample_rate / 2 else 0

    @cached_property
    def _now(self) -> Survey | None:
        rate, count = self._config.sample_rate, self._samples.shape[1]
        if not long_enough(count, rate):
            return None
        return survey(self._samples, rate, self._shaft, self._span)

    @cached_property
    def _healthy(self) -> Sequence[Survey]:
        return self._reference.surveys(self._shaft) if self._reference else ()

    def of(self, name: str, *, density: bool = False) -> Json | None:
        """One channel's `velocity`, its `envelopes` and, if asked for, its `density` in dB.

        None with too little signal.
        """
        if not (now := self._now):
            return None
        row = [channel.name for channel in self._config.vibration].index(name)
        cited = next((s for s in self._suspects if s.get("channel") == name and s.get("band")), {})
        bands = {
            "cited": _nearest(now.envelopes.bands, cited["band"]) if cited else None,
            "whole": now.envelopes.bands[0],
            "impulsive": now.envelopes.most_impulsive[row],
        }
        orders = max(ENVELOPE_ORDERS, CITED_HARMONICS * cited.get("order", 0))
        return {
            "speed_rpm": 60 * now.shaft or None,
            "seconds": now.samples.shape[1] / now.rate,
            "velocity": self._velocity(now, row),
            "envelopes": {
                key: self._envelope(now, row, band, orders) for key, band in bands.items() if band
            },
            "density": self._density(now, row) if density else None,
        }

    def _velocity(self, now: Survey, row: int) -> Json:
        scale = (GRAVITY if self._config.in_g else 1) / (2 * np.pi * math.sqrt(2))

        def measured(one: Survey) -> tuple[Spectrum, Floats]:
            hz = one.plain.frequencies
            lowest = max(
                LOWEST_ORDER * one.shaft if now.shaft else 5, LOWEST_CELLS * one.plain.cell
            )
            gain = np.where(hz < lowest, 0, scale / np.maximum(hz, lowest))
            return one.plain, one.plain.power[row] * gain**2

        return self._curves(now, measured, np.sqrt, max(VELOCITY_HZ, VELOCITY_ORDERS * now.shaft))

    def _envelope(self, now: Survey, row: int, band: Band, orders: float) -> Json:
        def measured(one: Survey) -> tuple[Spectrum, Floats]:
            spectrum = one.envelopes.spectrum(band)
            return spectrum, spectrum.power[row] * 100**2

        top = min(max(ENVELOPE_HZ, orders * now.shaft), 0.75 * (band.high - band.low))
        return {"band": band} | self._curves(now, measured, np.sqrt, top)

    def _density(self, now: Survey, row: int) -> Json:
        def measured(one: Survey) -> tuple[Spectrum, Floats]:
            return one.plain, one.plain.power[row] / (2 * NOISE_CELLS * one.plain.cell)

        return self._curves(now, measured, lambda x: 10 * np.log10(x + EMPTY_BIN), math.inf)

    def _curves(
        self, now: Survey, measured: Measured, shown: Callable[[Floats], Floats], top: float
    ) -> Json:
        """The present curve up to `top` Hz, and the mean of the healthy ones."""
        spectrum, squares = measured(now)
        present = _curve(spectrum, shown(squares), top)
        if not self._healthy:
            return present | {"healthy": None}
        # The healthy excerpts differ a little in speed, so they are averaged order on order.
        usual = median(one.shaft for one in self._healthy) if now.shaft else 0
        pairs = [measured(one) for one in self._healthy]
        grid = pairs[0][0]
        aligned = [
            np.interp(grid.frequencies * (one.shaft / usual if usual else 1), own.frequencies, y)
            for one, (own, y) in zip(self._healthy, pairs, strict=True)
        ]
        reach = top * max(usual / now.shaft, 1) if usual else top
        healthy = _curve(grid, shown(np.mean(aligned, axis=0)), reach)
        return present | {"healthy": healthy | {"speed_rpm": 60 * usual or None}}


def cited_spectrum(cited: Cited, config: Config) -> Json:
    """A `suspect` and, as `fine`, the spectrum that it cites, from the signal it was found in."""
    suspect, plot = cited.suspect, cited.suspect["plot"]
    spectra = FineSpectra(cited.samples, config, cited.rpm, cited.reference, [suspect], cited.span)
    fine = spectra.of(suspect["channel"], density=plot == "spectrum") or {}
    fine["envelopes"] = {key: x for key, x in fine.get("envelopes", {}).items() if key == "cited"}
    if plot != "velocity":
        fine["velocity"] = None
    return {"suspect": suspect, "fine": fine, "t": cited.t, "time": cited.time}


def _nearest(bands: Sequence[Band], wanted: Sequence[float]) -> Band:
    return min(bands, key=lambda band: math.dist(band, wanted))


def _curve(spectrum: Spectrum, values: Floats, top: float) -> Json:
    values, step = values[spectrum.frequencies <= top], float(spectrum.frequencies[1])
    thinned, detail = curve(values, step, POINTS), None
    if thinned["step"] > spectrum.cell:
        detail = curve(values[:POINTS], step, POINTS)
    return thinned | {"resolution": spectrum.cell, "detail": detail}
