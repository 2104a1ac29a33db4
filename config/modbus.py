"""The registers for a PLC."""

from pydantic import field_validator

from shaftwatch.config.fields import Name, Section
from shaftwatch.config.web import ListenAddress


class Modbus(Section):
    """A Modbus TCP server, which is read-only."""

    listen: ListenAddress | None = None
    """The address and port, such as `0.0.0.0:5020`. Whoever can reach it can read it."""
    channels: tuple[Name, ...] = ()
    """Accelerometers in the order of their blocks. By default each keeps the one it first had."""

    @field_validator("channels")
    @classmethod
    def _each_once(cls, channels: tuple[str, ...]) -> tuple[str, ...]:
        if len(set(channels)) < len(channels):
            raise ValueError("names a channel twice; each has one block")
        return channels
