"""The whole config file."""

from typing import Annotated

from pydantic import BeforeValidator, Field, ValidationInfo, field_validator

from shaftwatch.config.bus import Mqtt, Publish
from shaftwatch.config.detectors import Detectors
from shaftwatch.config.fields import FilePath, Section, refuse
from shaftwatch.config.machine import (
    Bearing,
    Channel,
    Forcing,
    MachineName,
    Shaft,
    channel_mistakes,
)
from shaftwatch.config.modbus import Modbus
from shaftwatch.config.monitoring import Alarms, Learning
from shaftwatch.config.notify import Notify, as_list
from shaftwatch.config.sources import SourceSettings, gives_g
from shaftwatch.config.storage import Storage
from shaftwatch.config.web import Web


class Config(Section):
    """One machine."""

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
    """The signals, in the order that the source gives them. Default: a reference and one more."""
    shaft: Shaft = Shaft()
    bearings: tuple[Bearing, ...] = ()
    forcing: tuple[Forcing, ...] = ()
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
