"""Fits the detectors' models to a profile."""

import logging
from typing import Any, NamedTuple

from shaftwatch.config.errors import LearningError
from shaftwatch.config.schema import Config
from shaftwatch.daemon.pipeline.workers.registry import detectors, steady_detectors
from shaftwatch.detectors.base import SteadyDetector
from shaftwatch.detectors.baseline.profile import Profile
from shaftwatch.detectors.indicators import Indicators

log = logging.getLogger(__name__)


class Fit(NamedTuple):
    settings: str
    """Those that it was fitted with. When they change, it is fitted anew."""
    model: Any
    refusal: str = ""
    """Why there is no model, if there is none."""


def settings_of(config: Config) -> dict[str, str]:
    alarms = f"{config.alarms.false_alarm_every} {config.alarms.warning_delay}"
    settings = {
        kind.name: f"{getattr(config.detectors, kind.name).model_dump_json()} {alarms}"
        for kind in steady_detectors(config)
        if issubclass(kind, SteadyDetector)
    }
    return {**settings, Indicators.name: repr((config.forcing, config.bands))}


def fitted(profile: Profile, config: Config, kept: dict[str, Fit]) -> dict[str, Fit]:
    """A fit for each detector, taken from `kept` where that is up to date. It takes a second."""
    fits, wanted = {}, settings_of(config)
    for kind in detectors(config):
        name = kind.name
        if not issubclass(kind, SteadyDetector):
            continue
        try:
            current = name in kept and kept[name].settings == wanted[name]
            fits[name] = kept[name] if current else Fit(wanted[name], kind(config).fit(profile))
        except LearningError as error:
            fits[name] = Fit(wanted[name], None, str(error))
        except Exception as error:  # One method's bug must not leave the others without models.
            log.exception("fitting %s failed", name)
            fits[name] = Fit(wanted[name], None, f"its fit failed with {error!r}")
    return fits
