"""Ports for a new machine that no other machine on this computer has."""

import re
import socket
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from shaftwatch.config.document import read_document
from shaftwatch.config.errors import ConfigError
from shaftwatch.config.paths import SERVICE_CONFIGS
from shaftwatch.config.templates import Ports

FIRST = Ports(events=5556, control=5557, web=8420)
MOST_MACHINES = 1000


def free_ports(folder: Path) -> Ports:
    """The first ports that are not in use, nor named by a config in `folder` or the service's."""
    files = {file for place in (folder, "/" / SERVICE_CONFIGS) for file in place.glob("*.y*ml")}
    claimed = {port for file in files if file.is_file() for port in _claimed(file)}
    for n in range(MOST_MACHINES):
        ports = Ports(FIRST.events + 2 * n, FIRST.control + 2 * n, FIRST.web + n)
        if claimed.isdisjoint(ports) and all(map(_is_free, ports)):
            return ports
    raise ConfigError("found no free ports on 127.0.0.1; check that the loopback interface is up")


def _claimed(file: Path) -> Iterator[int]:
    """Without validating, as a config that is half edited still means to keep its ports."""
    with suppress(ConfigError):
        content = read_document(file).content
        if not isinstance(content, dict) or "machine" not in content:
            return
        addresses = {"events": FIRST.events, "control": FIRST.control, "listen": None}
        for section in (content.get("publish"), content.get("web")):
            if isinstance(section, dict):
                addresses |= {key: section[key] for key in addresses.keys() & section.keys()}
        for address in addresses.values():
            if port := re.search(r"[0-9]{1,5}$", str(address)):
                yield int(port[0])


def _is_free(port: int) -> bool:
    try:
        socket.create_server(("127.0.0.1", port)).close()
    except OSError:
        return False
    return True
