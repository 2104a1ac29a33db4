"""The detectors there are, and those that a config calls for."""

from typing import Any

from shaftwatch.config.schema import Config
from shaftwatch.detectors.base import Detector
from shaftwatch.detectors.extremes import Extremes
from shaftwatch.detectors.indicators import Indicators
from shaftwatch.detectors.levels import Levels
from shaftwatch.detectors.martingale import Martingale
from shaftwatch.detectors.signature import Signature
from shaftwatch.detectors.spectrum import Spectrum
from shaftwatch.detectors.wavelet import Wavelet

STEADY: tuple[type[Detector[Any]], ...] = (Martingale, Extremes, Spectrum, Wavelet, Levels)


def is_enabled(config: Config, name: str) -> bool:
    """Whether its readings count as a detector's. The indicators have no settings, and are none."""
    return name != Indicators.name and bool(getattr(config.detectors, name).enabled)


def steady_detectors(config: Config) -> list[type[Detector[Any]]]:
    return [kind for kind in STEADY if is_enabled(config, kind.name)]


def detectors(config: Config) -> list[type[Detector[Any]]]:
    """Those that run. `levels` and the indicators always do, since they measure the trend."""
    kinds: list[type[Detector[Any]]] = [
        kind for kind in STEADY if kind is Levels or is_enabled(config, kind.name)
    ]
    if config.tachometer and config.shaft.max_rpm and is_enabled(config, Signature.name):
        kinds.append(Signature)
    return [*kinds, Indicators]
