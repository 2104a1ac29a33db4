"""The live page and the metrics."""

import ipaddress
import re
import socket
from typing import Annotated, Self

from pydantic import AfterValidator, model_validator

from shaftwatch.config.fields import FilePath, Section

ADDRESS = re.compile(r"(\[[0-9a-fA-F:.]+\]|[A-Za-z0-9][A-Za-z0-9._-]*):([0-9]{1,5})")
LINK = re.compile(r"https?://[^\s/@]+(/\S*)?")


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


def url_of(host: str, port: int) -> str:
    """The address of a page that listens there."""
    if host in ("0.0.0.0", "::"):
        host = socket.gethostname()
    return f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/"


def check_link(url: str) -> str:
    """Return an http(s) URL with no login in it, or raise ValueError."""
    if not (LINK.fullmatch(url) and url.isprintable()):
        raise ValueError("write the page's URL like http://rig1.example:8420/, with no password")
    return url


def _readable(address: str) -> str:
    split_address(address)
    return address


ListenAddress = Annotated[str, AfterValidator(_readable)]


class Web(Section):
    """The live page, `/metrics` and `/healthz`."""

    listen: ListenAddress | None = None
    """The address and port, such as `127.0.0.1:8420`. Without it nothing is served."""
    token_file: FilePath | None = None
    """A file with the secret that every request must give. An address beyond loopback needs it."""
    public_url: Annotated[str, AfterValidator(check_link)] | None = None
    """The link to the page in messages and the overview. By default it follows from `listen`."""

    @property
    def link(self) -> str | None:
        """The page's address, as far as the config tells."""
        return self.listen and (self.public_url or url_of(*split_address(self.listen)))

    @model_validator(mode="after")
    def _closed_to_strangers(self) -> Self:
        if self.listen and not self.token_file and not is_loopback(split_address(self.listen)[0]):
            raise ValueError(
                f"`listen` at {self.listen} would let anyone on the network shelve alarms; "
                "keep it on 127.0.0.1, or put a token in a file and set `token_file`"
            )
        return self
