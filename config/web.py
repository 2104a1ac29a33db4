"""The live page and the metrics."""

import ipaddress
import re
from typing import Self

from pydantic import field_validator, model_validator

from shaftwatch.config.fields import FilePath, Section

ADDRESS = re.compile(r"(\[[0-9a-fA-F:.]+\]|[A-Za-z0-9][A-Za-z0-9._-]*):([0-9]{1,5})")


def split_address(address: str) -> tuple[str, int]:
    """The host, without an IPv6 address's brackets, and the port."""
    match = ADDRESS.fullmatch(address)
    if not match or int(match[2]) > 65535:
        raise ValueError(f"cannot read {address!r}; write it like 127.0.0.1:8420")
    return match[1].strip("[]"), int(match[2])


def is_loopback(host: str) -> bool:
    try:
        return host.lower() == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


class Web(Section):
    """The live page, `/metrics` and `/healthz`."""

    listen: str | None = None
    """The address and port, such as `127.0.0.1:8420`. Without it nothing is served."""
    token_file: FilePath | None = None
    """A file with the secret that every request must give. An address beyond loopback needs it."""

    @field_validator("listen")
    @classmethod
    def _readable(cls, listen: str | None) -> str | None:
        if listen is not None:
            split_address(listen)
        return listen

    @model_validator(mode="after")
    def _closed_to_strangers(self) -> Self:
        if self.listen and not self.token_file and not is_loopback(split_address(self.listen)[0]):
            raise ValueError(
                f"`listen` at {self.listen} would let anyone on the network shelve alarms; "
                "keep it on 127.0.0.1, or put a token in a file and set `token_file`"
            )
        return self
