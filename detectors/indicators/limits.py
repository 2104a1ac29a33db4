"""Holds the indicators against the limits in the config."""

from collections.abc import Iterator, Mapping

from shaftwatch.config.schema import Config
from shaftwatch.detectors.findings import Indicator, Reading
from shaftwatch.detectors.fixed_limit import FixedLimit
from shaftwatch.detectors.indicators.measures import kind_of, unit_of


class IndicatorLimits:
    """The lower of the last two frames is judged, so that one knock raises nothing."""

    def __init__(self, config: Config) -> None:
        self._limits = {
            (channel.name, name): FixedLimit(
                config, channel.name, name, bounds, _label(name), unit_of(name, config)
            )
            for channel in config.vibration
            for name, bounds in config.indicator_limits(channel).items()
            if config.in_g
        }
        self.any = bool(self._limits)
        self._latest: dict[tuple[str, str], float] = {}

    @property
    def crossed(self) -> bool:
        """Whether the last frame was over a limit."""
        readings = (r for key, x in self._latest.items() for r in self._limits[key].readings(x))
        return any(reading.value >= reading.limit for reading in readings)

    def forget(self) -> None:
        self._latest = {}

    def judge(self, indicators: Mapping[str, Mapping[str, Indicator]]) -> list[Reading]:
        before, self._latest = self._latest, dict(self._values(indicators))
        return [
            reading
            for key, value in self._latest.items()
            if key in before
            for reading in self._limits[key].readings(min(value, before[key]))
        ]

    def _values(
        self, indicators: Mapping[str, Mapping[str, Indicator]]
    ) -> Iterator[tuple[tuple[str, str], float]]:
        for channel, name in self._limits:
            if indicator := indicators.get(channel, {}).get(name):
                yield (channel, name), indicator.value


def _label(name: str) -> str:
    kind, _, own = name.partition(":")
    if own:
        return f"A sideband of '{own}'" if kind == "sidebands" else f"The level of '{own}'"
    label = kind_of(name).label
    return label[0].upper() + label[1:]
