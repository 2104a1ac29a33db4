"""A baseline: the healthy signal of one steady speed, and the models fitted to it.

The signal is the record, and the models only save fitting it again. So a change of settings, or a
later release with a better method, needs no new learning period.
"""

import logging
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from shaftwatch.config.errors import LearningError, RefusedError
from shaftwatch.config.schema import Config
from shaftwatch.daemon.pipeline.roster import steady_detectors
from shaftwatch.detectors.diagnosis import Reference
from shaftwatch.detectors.frontend.frames import Framer
from shaftwatch.detectors.model import Arrays, Healthy, Model
from shaftwatch.detectors.operating import Lines

log = logging.getLogger(__name__)

SAMPLE_STRETCHES = 8
"""So many stretches, spread over the learning period, are enough for a mean spectrum."""


@dataclass(frozen=True)
class Fit:
    """A model in the form in which it is stored."""

    recipe: str
    """The model's version and the settings behind it. A fit to another recipe is made anew."""
    arrays: Arrays
    refusal: str = ""
    """Why there is no model, if there is none."""


@dataclass(frozen=True, eq=False)
class Baseline:
    key: int
    rpm: float | None
    running: bool
    """False while it could be the rig switched off."""
    seconds: float
    """The steady running that was seen, of which `healthy` may be a part."""
    healthy: Healthy
    fits: Mapping[str, Fit] = field(default_factory=dict)

    @property
    def complete(self) -> bool:
        return not self.healthy.provisional


@dataclass(frozen=True)
class Knowledge:
    """All that has been learned of a machine."""

    baselines: tuple[Baseline, ...] = ()
    runs: Arrays | None = None
    """The signature's model."""


class Store:
    """Keeps knowledge across restarts; this one keeps nothing.

    It is called from one thread at a time, and may be slow. It reports a failing disk by itself,
    and raises nothing but `restore`'s refusal.
    """

    def load(self) -> Knowledge:
        return Knowledge()

    def save(self, baseline: Baseline) -> None:
        """Keep a baseline, in the place of any with its key."""

    def forget(self, key: int) -> None:
        """Remove a baseline, if there is one with this key."""

    def save_runs(self, runs: Arrays) -> None:
        """Keep the signature's model."""

    def archive(self) -> None:
        """Put all knowledge aside for `restore`, and start with none."""

    def restore(self) -> Knowledge:
        """Bring back what `archive` put aside, or raise `RefusedError`."""
        raise RefusedError("there is no earlier baseline to restore")


class _Method(NamedTuple):
    name: str
    model_type: type[Model]
    settings: str
    fit: Callable[[Healthy], Model]

    @property
    def recipe(self) -> str:
        return f"{self.model_type.version} {self.settings}".strip()


def lines_of(healthy: Healthy) -> Lines:
    framer = Framer(healthy.rate, len(healthy.stretches[0]))
    return Lines.of(np.concatenate([framer.frames(piece) for piece in _sample(healthy)]))


def _sample(healthy: Healthy) -> Healthy:
    step = max(len(healthy.stretches) // SAMPLE_STRETCHES, 1)
    return replace(healthy, stretches=healthy.stretches[::step])


def _methods(config: Config, baseline: Baseline) -> Iterator[_Method]:
    yield _Method("lines", Lines, "", lines_of)
    yield _Method("diagnosis", Reference, "", lambda healthy: Reference.fit(_sample(healthy)))
    for kind in steady_detectors(config):
        if baseline.complete or kind.provisional:
            settings = getattr(config.detectors, kind.name).model_dump_json()
            yield _Method(
                kind.name,
                kind.model_type,
                f"{settings} {config.alarms.false_alarm_every} {config.alarms.warning_delay}",
                lambda healthy, kind=kind: kind(config).fit(healthy),  # type: ignore[misc]
            )


def _stale(config: Config, baseline: Baseline) -> list[_Method]:
    recipes = {name: fit.recipe for name, fit in baseline.fits.items()}
    return [m for m in _methods(config, baseline) if recipes.get(m.name) != m.recipe]


def needs_fitting(baseline: Baseline, config: Config) -> bool:
    return bool(_stale(config, baseline))


def fitted(baseline: Baseline, config: Config) -> Baseline:
    """The baseline with every model that is missing or out of date. This takes seconds."""
    fits = dict(baseline.fits)
    for method in _stale(config, baseline):
        try:
            fits[method.name] = Fit(method.recipe, method.fit(baseline.healthy).to_arrays())
        except LearningError as error:
            fits[method.name] = Fit(method.recipe, {}, str(error))
        except Exception as error:  # One method's bug must not leave the others without models.
            log.exception("fitting %s failed", method.name)
            fits[method.name] = Fit(method.recipe, {}, f"its fit failed with {error!r}")
    return replace(baseline, fits=fits)


def models_of(baseline: Baseline, config: Config) -> dict[str, Any]:
    """The models that are up to date, by name."""
    return {
        method.name: method.model_type.from_arrays(fit.arrays)
        for method in _methods(config, baseline)
        if (fit := baseline.fits.get(method.name))
        and fit.recipe == method.recipe
        and not fit.refusal
    }
