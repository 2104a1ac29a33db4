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


SourceSettings = Annotated[
    NidaqSettings | SerialSettings | FileSettings | SimulatorSettings, Field(discriminator="kind")
]
