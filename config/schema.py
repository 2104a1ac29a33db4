"""The whole config file."""

from typing import Annotated

from pydantic import BeforeValidator, Field, ValidationInfo, field_validator

from shaftwatch.config.bus import Mqtt, Publish
from shaftwatch.config.detectors import Detectors
from shaftwatch.config.detectors.levels import Bounds, Limits
from shaftwatch.config.fields import MM_PER_S, FilePath, Section, VelocityUnit, refuse
from shaftwatch.config.machine import (
    Band,
    Bearing,
    Channel,
    Forcing,
    MachineName,
    Shaft,
    channel_mistakes,
    placed,
)
from shaftwatch.config.modbus import Modbus
from shaftwatch.config.monitoring import Alarms, Learning
from shaftwatch.config.notify import Notify, as_list
from shaftwatch.config.sources import SourceSettings, gives_g
from shaftwatch.config.storage import Storage
from shaftwatch.config.web import Web


class Config(Section):
    """One machine. Only `machine` is required."""

    machine: MachineName
    """The machine's name, as it stands in topics."""
    sample_rate: float = Field(4096, ge=100, le=200_000)
    """The rate in Hz that the detectors work at. A source at another rate is resampled."""
    source: SourceSettings | None = None
    """Where the samples come from. `replay` needs none."""
    channels: tuple[Channel, ...] = Field(
        (Channel(name="reference", role="reference"), Channel(name="measurement")),
        validate_default=True,
    )
    shaft: Shaft = Shaft()
    forcing: tuple[Forcing, ...] = ()
    bearings: tuple[Bearing, ...] = ()
    bands: tuple[Band, ...] = ()
    velocity_unit: VelocityUnit = "mm/s"
    """The unit of velocity in plots and sentences. The fields of events stay in mm/s."""
    learning: Learning = Learning()
    alarms: Alarms = Alarms()
    detectors: Detectors = Detectors()
    publish: Publish = Publish()
    mqtt: Mqtt | None = None
    notify: Annotated[tuple[Notify, ...], BeforeValidator(as_list)] = ()
    modbus: Modbus = Modbus()
    web: Web = Web()
    storage: Storage = Storage()
    state_dir: FilePath | None = None
    """The folder for baselines, the journal and captures."""

    @field_validator("channels")
    @classmethod
    def _complete(cls, channels: tuple[Channel, ...], info: ValidationInfo) -> tuple[Channel, ...]:
        """Check the channels as a set, and give a scale of 1 to those that come in g."""
        refuse(channel_mistakes(channels))
        source = info.data.get("source")
        return tuple(
            channel.model_copy(update={"scale": 1.0})
            if channel.scale is None and channel.vibrates and gives_g(source, index)
            else channel
            for index, channel in enumerate(channels)
        )

    @field_validator("forcing")
    @classmethod
    def _chained(cls, forcing: tuple[Forcing, ...]) -> tuple[Forcing, ...]:
        return placed(forcing)

    @field_validator("bearings")
    @classmethod
    def _placed(cls, bearings: tuple[Bearing, ...], info: ValidationInfo) -> tuple[Bearing, ...]:
        return placed(bearings, info.data["forcing"]) if "forcing" in info.data else bearings

    def limits_of(self, channel: Channel) -> Limits:
        """The absolute limits in force on a channel."""
        return channel.limits.over(self.detectors.levels.limits)

    def indicator_named(self, name: str) -> str:
        """An indicator's name in events, where a forcing order or a band has a prefix."""
        for prefix, entries in (("band", self.bands), ("forcing", self.forcing)):
            if any(entry.name == name for entry in entries):
                return f"{prefix}:{name}"
        return name

    def indicator_limits(self, channel: Channel) -> dict[str, Bounds]:
        """The limits on a channel's indicators, by the indicator's name in events."""
        found: dict[str, Bounds] = {}
        for bounds in self.limits_of(channel).indicators:
            name = self.indicator_named(bounds.name)
            found[name] = bounds.over(found.get(name, bounds))
        return found

    def shown(self, value: float, unit: str, digits: int = 3) -> str:
        """A figure for a sentence, with a velocity in the unit that was asked for."""
        if unit == "mm/s":
            value, unit = value / MM_PER_S[self.velocity_unit], self.velocity_unit
        return f"{value:.{digits}g} {unit}"

    @property
    def vibration(self) -> tuple[Channel, ...]:
        """The accelerometers."""
        return tuple(channel for channel in self.channels if channel.vibrates)

    @property
    def tachometer(self) -> Channel | None:
        return next((channel for channel in self.channels if channel.role == "tachometer"), None)

    @property
    def keyed(self) -> bool:
        """Whether a tachometer marks one place on the shaft, from which phase can be counted."""
        return bool(self.tachometer and self.tachometer.pulses_per_turn == 1)

    @property
    def speed_sensor(self) -> Channel | None:
        """The tachometer or, failing that, the `speed` channel."""
        return self.tachometer or next((c for c in self.channels if c.role == "speed"), None)

    @property
    def load(self) -> Channel | None:
        return next((channel for channel in self.channels if channel.role == "load"), None)

    @property
    def in_g(self) -> bool:
        """Whether scaled samples are known to be in g."""
        return all(channel.scale is not None for channel in self.vibration)
