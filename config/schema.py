"""The whole config file."""

from pydantic import Field

from shaftwatch.config.bus import Mqtt, Publish
from shaftwatch.config.detectors import Detectors
from shaftwatch.config.fields import FilePath, Name, Section
from shaftwatch.config.machine import Bearing, Channel, Shaft
from shaftwatch.config.monitoring import Alarms, Learning
from shaftwatch.config.sources import SourceSettings
from shaftwatch.config.storage import Storage
from shaftwatch.config.web import Web


class Config(Section):
    """One machine."""

    machine: Name
    """The machine's name, as it stands in topics."""
    sample_rate: float = Field(4096, ge=100)
    """The rate in Hz that the detectors work at. A source at another rate is resampled."""
    source: SourceSettings | None = None
    """Where the samples come from. `replay` needs none."""
    channels: tuple[Channel, ...] = (
        Channel(name="reference", role="reference"),
        Channel(name="measurement", role="measurement"),
    )
    """The signals, in the order that the source gives them."""
    shaft: Shaft = Shaft()
    bearings: tuple[Bearing, ...] = ()
    learning: Learning = Learning()
    alarms: Alarms = Alarms()
    detectors: Detectors = Detectors()
    publish: Publish = Publish()
    mqtt: Mqtt | None = None
    web: Web = Web()
    storage: Storage = Storage()
    state_dir: FilePath | None = None
    """The folder for baselines, the journal and captures."""

    @property
    def vibration(self) -> tuple[Channel, ...]:
        """The accelerometers."""
        return tuple(channel for channel in self.channels if channel.role != "tachometer")

    @property
    def tachometer(self) -> Channel | None:
        return next((channel for channel in self.channels if channel.role == "tachometer"), None)

    @property
    def in_g(self) -> bool:
        """Whether scaled samples are known to be in g."""
        simulated = self.source is not None and self.source.kind == "simulator"
        return simulated or all(channel.scale is not None for channel in self.vibration)
