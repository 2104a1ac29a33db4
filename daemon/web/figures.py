"""The numbers behind the plots, for the page and the report alike. Each has a bounded size."""

import base64
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from pydantic_core import to_json

from shaftwatch.config.schema import Config
from shaftwatch.detectors.diagnosis import defect_orders
from shaftwatch.detectors.frontend.frames import Framer
from shaftwatch.detectors.periodogram.figures import for_plot
from shaftwatch.detectors.tick import Floats

Json = dict[str, Any]

RECENT_SECONDS = 2
"""Seconds of signal for the spectrum that is shown while the detector has none."""
WAVEFORM_SECONDS = 0.5
WAVEFORM_POINTS = 2048
EVERY_SAMPLE = 32_768
"""The most samples that are sent to the page unthinned."""
WATERFALL_BANDS = 256
"""Frequency bands in a waterfall: about one a pixel, or the browser would blur narrow lines."""
WATERFALL_DB = 80
"""A waterfall's dynamic range in dB, below its highest cell."""
EMPTY_BIN = 1e-30
"""The power that a flat signal is shown with, as zero has no logarithm."""


def encode(value: Any) -> bytes:
    """JSON, with null for what is not finite."""
    return to_json(value, inf_nan_mode="null", fallback=lambda number: number.tolist())


def describe(config: Config) -> Json:
    """What the plots need to know of the machine."""
    return {
        "name": config.machine,
        "rate": config.sample_rate,
        "in_g": config.in_g,
        "velocity_unit": config.velocity_unit,
        "channels": [channel.name for channel in config.vibration],
        "quantile": config.detectors.extremes.quantile,
        "bearings": [{"name": each.name, **defect_orders(each)} for each in config.bearings],
        "forcing": [
            {"name": name, "hz": each.hz} if each.hz else {"name": name, "order": order}
            for each in config.forcing
            for name, order in each.orders_at(1).items()
        ],
    }


def significant(values: Floats, digits: int = 4) -> list[float]:
    """The values, rounded at the place of the largest one's last significant digit."""
    largest = np.abs(values[np.isfinite(values)]).max(initial=0) or 1
    rounded: list[float] = values.round(digits - 1 - math.floor(math.log10(largest))).tolist()
    return rounded


def waveform(samples: Floats, rate: float, start: float, points: int = WAVEFORM_POINTS) -> Json:
    """A waveform to plot: from `start` seconds, a value `y` every `step` seconds.

    More samples than `points` are thinned by min-max decimation: `y` then alternates between the
    lowest and the highest of each `thinned` samples, and is to be drawn as a band.
    """
    if len(samples) <= points:
        return {"start": start, "step": 1 / rate, "y": significant(samples)}
    stretch = math.ceil(2 * len(samples) / points)
    firsts = np.arange(0, len(samples), stretch)
    pairs = np.column_stack([np.fmin.reduceat(samples, firsts), np.fmax.reduceat(samples, firsts)])
    return {
        "start": start,
        "step": stretch / rate / 2,
        "y": significant(pairs.ravel()),
        "thinned": stretch,
    }


def curve(values: Floats, step: float, points: int, digits: int = 4) -> Json:
    """A spectrum with a value every `step` Hz from 0, thinned by peak hold to at most `points`."""
    stretch = math.ceil(len(values) / points)
    peaks = np.maximum.reduceat(values, np.arange(0, len(values), stretch))
    start = step * (stretch - 1) / 2
    return {"start": start, "step": step * stretch, "now": significant(peaks, digits)}


def spectrum(samples: Floats, rate: float) -> Json | None:
    """A signal's averaged spectrum in dB, or None if it is too short for one frame."""
    framer = Framer(rate, 1)
    frames = framer.frames(samples[None])[:, 0]
    frames = frames[np.isfinite(frames[:, 0])]
    if not len(frames):
        return None
    return {"hz": for_plot(framer.frequencies), "now": for_plot(_decibels(frames.mean(axis=0)))}


def bands(power: Floats) -> Floats:
    """Reduce spectra to a waterfall's bands by peak hold, leaving out the DC bin."""
    bins = power.shape[-1] - 1
    firsts = np.arange(1, bins + 1, math.ceil(bins / WATERFALL_BANDS))
    return np.maximum.reduceat(power, firsts, axis=-1)


def waterfall(rows: Sequence[Floats], times: Sequence[float], rate: float) -> Json | None:
    """Encode rows of `bands`, a byte a cell: 0 is no signal, and n is `floor` + n·`step` dB."""
    levels = _decibels(np.array(rows))
    levels[np.isinf(levels)] = np.nan
    if not np.isfinite(levels).any():
        return None
    floor, step = np.nanmax(levels) - WATERFALL_DB, WATERFALL_DB / 255
    cells = np.nan_to_num(((levels - floor) / step).round().clip(1, 255)).astype(np.uint8)
    return {
        "t": list(times),
        "top_hz": rate / 2,
        "floor": floor,
        "step": step,
        "cells": base64.b64encode(cells.tobytes()).decode(),
    }


def of_channel(
    views: dict[str, Json], recent: Floats, config: Config, name: str, points: int = WAVEFORM_POINTS
) -> Json:
    """One channel's plots: its part of each detector's view, and its latest waveform."""
    rate = config.sample_rate
    rows = dict(zip((channel.name for channel in config.vibration), recent, strict=True))
    extremes, levels, runs = (views.get(key, {}) for key in ("extremes", "levels", "signature"))
    signatures = [s for s in runs.get("signatures", []) if s["channel"] == name]
    signals = [s for s in extremes.get("signals", []) if s["channels"][0] == name]

    def latest(own: str, reference: str | None = None) -> Json:
        samples = rows[own] - rows[reference] if reference else rows[own]
        samples = samples[-round(WAVEFORM_SECONDS * rate) :]
        return waveform(samples, rate, -len(samples) / rate, points)

    def part(detector: str) -> Json | None:
        view: Json | None = views.get(detector, {}).get("channels", {}).get(name)
        return view

    return {
        "name": name,
        "signals": [
            {**signal, "waveform": latest(*signal["channels"])}
            for signal in signals or [{"name": name, "channels": [name]}]
        ],
        "segment": extremes.get("segment"),
        "spectrum": _with_present(part("spectrum"), rows[name], rate),
        "wavelet": part("wavelet"),
        "levels": {**levels, "channels": None, **(part("levels") or {})},
        "signature": {**runs, "signatures": signatures},
    }


def _with_present(view: Json | None, samples: Floats, rate: float) -> Json | None:
    """The detector's view or, while it is not judging, the plain spectrum of the samples."""
    return view if view and view["now"] else spectrum(samples, rate) or view


def _decibels(power: Floats) -> Floats:
    return 10 * np.log10(power + EMPTY_BIN)
