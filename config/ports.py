"""Keeps the machines on one computer apart: free ports for a new one, and clashes of old ones."""

import re
import socket
from collections.abc import Iterator
from pathlib import Path

from shaftwatch.config.bus import Publish, host_and_port
from shaftwatch.config.errors import ConfigError
from shaftwatch.config.identity import Identity, configs_in, identify
from shaftwatch.config.paths import SERVICE_CONFIGS
from shaftwatch.config.templates import Ports

FIRST = Ports(events=5556, control=5557, web=8420)
MOST_MACHINES = 1000
EVERY_INTERFACE = {"*", "0.0.0.0", "[::]"}
LISTENERS = (("publish", "events"), ("publish", "control"), ("web", "listen"), ("modbus", "listen"))


def free_ports(folder: Path) -> Ports:
    """The first ports that are not in use, nor named by a config in `folder` or the service's."""
    others = (other for place in (folder, "/" / SERVICE_CONFIGS) for other in configs_in(place))
    claimed = {_port(address) for other in others for address in _addresses(other).values()}
    for n in range(MOST_MACHINES):
        ports = Ports(FIRST.events + 2 * n, FIRST.control + 2 * n, FIRST.web + n)
        if claimed.isdisjoint(ports) and all(map(_is_free, ports)):
            return ports
    raise ConfigError("found no free ports on 127.0.0.1; check that the loopback interface is up")


def clashes(path: Path) -> Iterator[str]:
    """A sentence for each thing that must be this config's own, and that another beside it has."""
    ours = identify(path)
    for other in configs_in(path.parent):
        if other.path.resolve() == path.resolve():
            continue
        if other.machine and other.machine == ours.machine:
            yield f"{other.path.name} also names its machine {ours.machine}; rename one of them"
        elif other.state_dir and other.state_dir == ours.state_dir:
            yield f"{other.path.name} also keeps its state in {ours.state_dir}; change `state_dir`"
        for key, address in _addresses(ours).items():
            for their_key, theirs in _addresses(other).items():
                if _collide(address, theirs):
                    yield (
                        f"`{key}` is {address}, which {other.path.name} has as `{their_key}`; "
                        "only one of the two can run, so change one"
                    )


def _addresses(config: Identity) -> dict[str, str]:
    """The addresses that a config listens on. They are not validated, as it may be half edited."""
    if not config.sections:
        return {}
    defaults = Publish()
    found = {"publish.events": defaults.events, "publish.control": defaults.control}
    for name, key in LISTENERS:
        if isinstance(section := config.sections.get(name), dict) and section.get(key):
            found[f"{name}.{key}"] = str(section[key])
    return found


def _port(address: str) -> int | None:
    port = None if address.startswith("ipc:") else re.search(r"[0-9]{1,5}$", address)
    return int(port[0]) if port else None


def _collide(one: str, other: str) -> bool:
    if not _port(one):
        return one.startswith("ipc:") and one == other
    hosts = {host_and_port(each)[0].replace("localhost", "127.0.0.1") for each in (one, other)}
    return _port(one) == _port(other) and (len(hosts) == 1 or bool(hosts & EVERY_INTERFACE))


def _is_free(port: int) -> bool:
    try:
        socket.create_server(("127.0.0.1", port)).close()
    except OSError:
        return False
    return True
