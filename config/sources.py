"""Where the samples come from."""

from typing import Annotated, Literal

from pydantic import Field

from shaftwatch.config.fields import FilePath, Section
from shaftwatch.config.hardware import NidaqSettings, SerialSettings
from shaftwatch.config.simulator import SimulatorSettings


class FileSettings(Section):
    """A recording, played in real time."""

    kind: Literal["file"]
    path: FilePath
    """A recording, or a folder of them."""
    rate: float | None = Field(None, gt=0)
    """The rate in Hz of a file that does not state it exactly."""
    columns: tuple[str, ...] | None = Field(None, min_length=1)
    """The signals to play, one for each channel: names, or positions from 1."""
    pace: float = Field(1, gt=0)
    """The speed of playing, as a multiple of real time."""
    loop: bool = False
    """Whether to start again at the end."""


SourceSettings = Annotated[
    NidaqSettings | SerialSettings | FileSettings | SimulatorSettings, Field(discriminator="kind")
]


def gives_g(source: SourceSettings | None, channel: int) -> bool:
    """Whether the source itself gives the channel of this index in g."""
    if isinstance(source, NidaqSettings):
        return channel < len(source.inputs) and source.inputs[channel].type == "iepe"
    return isinstance(source, SimulatorSettings)
