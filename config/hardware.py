"""Settings of the sources that read real hardware."""

from typing import Literal

from shaftwatch.config.fields import Section


class NidaqSettings(Section):
    """An NI-DAQmx device."""

    kind: Literal["nidaq"]


class SerialSettings(Section):
    """A board on a serial port."""

    kind: Literal["serial"]
    port: str
    baud: int = 921600
    format: Literal["text", "binary", "framed"] = "text"
