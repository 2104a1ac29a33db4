"""Checks on what a Python user hands in. Every mistake is a `ValueError` that names it."""

import math
from numbers import Integral, Real
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from shaftwatch.config.machine import MAX_CHANNELS
from shaftwatch.detectors.tick import Floats

T = TypeVar("T")

LOWEST_RATE = 100


def number(name: str, value: float, above: float, below: float = math.inf) -> float:
    if not (isinstance(value, Real) and above < float(value) < below):
        bounds = f"above {above:g}" + (f" and below {below:g}" if below < math.inf else "")
        raise ValueError(f"{name} must be a number {bounds}, not {value!r}")
    return float(value)


def count(name: str, value: int, least: int) -> int:
    if not (isinstance(value, Integral) and least <= int(value) < 2**63):
        raise ValueError(f"{name} must be a whole number of {least} or more, not {value!r}")
    return int(value)


def sample_rate(rate: float) -> float:
    if not (isinstance(rate, Real) and LOWEST_RATE <= float(rate) < math.inf):
        raise ValueError(f"rate must be the sample rate, {LOWEST_RATE} Hz or more, not {rate!r}")
    return float(rate)


def fitted(learned: T | None) -> T:
    if learned is None:
        raise ValueError("nothing has been learned yet; call fit with healthy samples first")
    return learned


def columns(samples: ArrayLike, channels: int | None = None) -> NDArray[np.number]:
    """`samples` as (samples, channels), with no copy. `channels` is their number, if known."""
    array = np.asarray(samples)
    if array.dtype.kind not in "iuf":
        raise ValueError(f"samples must be real numbers, not {array.dtype.name}")
    shape = array.shape
    if array.ndim == 1:
        array = array[:, np.newaxis]
    if array.ndim != 2:
        raise ValueError(f"samples must be shaped (samples, channels) or (samples,), not {shape}")
    length, width = array.shape
    if channels is None and not array.size:
        raise ValueError(f"there are no samples: their shape is {shape}")
    if channels is None and width > min(length, MAX_CHANNELS):
        cure = "transpose them with .T" if width > length else f"give {MAX_CHANNELS} at most"
        raise ValueError(
            f"samples must be shaped (samples, channels), and {shape} has {width} channels; {cure}"
        )
    if channels not in (None, width):
        cure = "; transpose them with .T" if length == channels else ""
        raise ValueError(
            f"samples must be shaped (samples, {channels}) like the healthy ones, not {shape}{cure}"
        )
    return array


def rows(samples: ArrayLike, channels: int | None = None) -> Floats:
    """Finite samples with a row for each channel, as the kernels take them."""
    array = columns(samples, channels)
    if not (finite := np.isfinite(array)).all():
        sample, channel = np.argwhere(~finite)[0]
        raise ValueError(
            f"sample {sample} of column {channel} is {array[sample, channel]}; "
            "leave out what is not finite, and call reset at the gap"
        )
    return np.ascontiguousarray(array.T, dtype=np.float64)


def healthy_rows(healthy: ArrayLike, fewest: int) -> tuple[Floats, Floats]:
    """The rows of samples to learn from, less their offsets, and the offsets as a column."""
    signal = rows(healthy)
    if signal.shape[1] < fewest:
        raise ValueError(f"{signal.shape[1]} samples are too few to learn from; give {fewest}")
    if len(constant := np.flatnonzero(np.ptp(signal, axis=1) == 0)):
        raise ValueError(f"column {constant[0]} is constant, so nothing can be learned from it")
    offset = signal.mean(axis=1, keepdims=True)
    return signal - offset, offset
