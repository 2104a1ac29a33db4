"""Settings of the sources that read real hardware."""

import re
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from shaftwatch.config.fields import Duration, Section

MOST_COLUMNS = 32
"""The most values in one sample of a serial board."""
WIDTHS = {"int16": 2, "uint16": 2, "int24": 3, "int32": 4, "float32": 4}


class NidaqInput(Section):
    """The device's analogue inputs. One is required for each of `channels`, in the same order."""

    physical: str = Field(min_length=1)
    """NI's name for the input, such as `cDAQ1Mod1/ai0`."""
    type: Literal["iepe", "voltage"] = "iepe"
    """`iepe` powers an accelerometer and gives g. `voltage` gives volts, for `scale` to convert."""
    sensitivity: float | None = Field(None, gt=0)
    """In mV/g, from the sensor's calibration sheet. Required for `iepe`."""
    range: float = Field(5, gt=0)
    """The largest voltage to expect, of either sign. The driver picks a range that holds it."""
    current: float | None = Field(None, gt=0, le=20)
    """The IEPE current in mA. By default, the one nearest to 4 mA that the device offers."""
    terminal: Literal["differential", "rse", "nrse", "pseudo_differential"] | None = None
    """How it is wired: `rse` from the input to ground. By default, as the device chooses."""
    coupling: Literal["ac", "dc"] | None = None
    """For a `voltage` input that offers both. By default, the device's own."""
    delay: float | None = Field(None, ge=0, le=1000)
    """The samples by which its converter lags. They are taken out, to keep phases true."""

    @field_validator("physical")
    @classmethod
    def _one_input(cls, name: str) -> str:
        if not re.fullmatch(r"/?[^/:,]+/[^:,]+", name):
            raise ValueError("name one input with its device, like cDAQ1Mod1/ai0")
        return name

    @property
    def device(self) -> str:
        return self.physical.lstrip("/").split("/")[0]

    @model_validator(mode="after")
    def _fits_its_type(self) -> Self:
        if self.type == "iepe" and self.sensitivity is None:
            raise ValueError("an IEPE input needs `sensitivity`, in mV/g, from the sensor's sheet")
        if self.type == "iepe" and self.coupling == "dc":
            raise ValueError("an IEPE input is always AC-coupled; remove `coupling`")
        if self.type == "voltage" and (self.sensitivity or self.current):
            raise ValueError(
                "a voltage input takes no `sensitivity` or `current`; "
                "give its channel a `scale` in g per volt"
            )
        return self


class NidaqSettings(Section):
    """An NI-DAQmx device."""

    kind: Literal["nidaq"]
    inputs: tuple[NidaqInput, ...] = Field(min_length=1)
    settle: Duration = 10
    """How long to discard samples after IEPE power comes on."""
    oversample: int | None = Field(None, ge=1, le=64)
    """Oversampling against aliasing, as a multiple of `sample_rate`; 1 turns it off. By default,
    accelerometers on `voltage` inputs get up to 50 kHz."""
    server: str | None = None
    """`host:port` of an NI gRPC Device Server (usually port 31763), in place of a local driver."""

    @field_validator("server")
    @classmethod
    def _host_and_port(cls, server: str | None) -> str | None:
        if server is not None and not re.fullmatch(r"([\w.-]+|\[[\da-fA-F:]+\]):\d{1,5}", server):
            raise ValueError("write a host and a port, like rig-pc:31763")
        return server


class BinaryFrame(Section):
    """The frame of the `binary` format: the sync bytes, then one value for each column."""

    sync: str
    """The bytes that begin every frame, in hexadecimal, such as `"AA 55"`."""
    type: Literal["int16", "uint16", "int24", "int32", "float32"] = "int16"
    """How each value is stored."""
    byte_order: Literal["little", "big"] = "little"
    """`little` sends a value's lowest byte first."""
    values: int | None = Field(None, ge=1, le=MOST_COLUMNS)
    """The values in a frame. By default, up to the highest column used."""
    skip: int = Field(0, ge=0, le=64)
    """Bytes to ignore between the sync bytes and the values."""
    trailer: int = Field(0, ge=0, le=64)
    """Bytes to ignore after the values."""

    @field_validator("sync")
    @classmethod
    def _hexadecimal(cls, text: str) -> str:
        digits = re.sub(r"0[xX]|[\s,]", "", text)
        if not re.fullmatch(r"([\da-fA-F]{2}){1,8}", digits):
            raise ValueError('write one to eight bytes in hexadecimal, like "AA 55"')
        return digits

    def size(self, values: int) -> int:
        """The bytes in a frame of so many values."""
        return len(self.sync) // 2 + self.skip + values * WIDTHS[self.type] + self.trailer


class SerialSettings(Section):
    """A board on a serial port."""

    kind: Literal["serial"]
    port: str = Field(min_length=1)
    """A device such as `/dev/ttyACM0` or `COM3`, or `socket://host:port`."""
    baud: int = Field(921600, gt=0, le=100_000_000)
    """The port's speed in bits a second."""
    format: Literal["text", "binary", "framed"] = "text"
    """How the board sends its samples; see [Serial boards](sources.md#serial-boards)."""
    rate: float | None = Field(None, ge=100, le=1_000_000)
    """The samples a second that the board sends. By default, `sample_rate`."""
    columns: tuple[Annotated[int, Field(ge=1, le=MOST_COLUMNS)], ...] | None = None
    """Which of the board's values is each channel, counted from 1. By default, the first ones."""
    lines: tuple[Annotated[str, Field(min_length=1)], ...] | None = Field(None, min_length=1)
    """How the wanted lines begin, such as `[Accel]`, if a `text` board prints several kinds."""
    start: str | None = None
    """Text that makes the board begin, such as `"start\\n"`. It is repeated until samples come."""
    frame: BinaryFrame | None = None

    @field_validator("port")
    @classmethod
    def _known_url(cls, port: str) -> str:
        if "://" in port and not re.fullmatch(r"socket://[^/?\s]+:\d{1,5}", port):
            raise ValueError("write a device such as /dev/ttyACM0, or socket://host:port")
        return port

    @model_validator(mode="after")
    def _frame_goes_with_binary(self) -> Self:
        if self.format == "binary" and self.frame is None:
            raise ValueError('format `binary` needs a frame, like `frame: {sync: "AA 55"}`')
        if self.format != "binary" and self.frame is not None:
            raise ValueError("`frame` describes format `binary`; set that, or remove `frame`")
        if self.format != "text" and self.lines is not None:
            raise ValueError("`lines` picks lines of format `text`; set that, or remove `lines`")
        return self

    def rows(self, channels: int) -> list[int]:
        """Each channel's place among the board's values, counted from 0."""
        return [column - 1 for column in self.columns or range(1, channels + 1)]
