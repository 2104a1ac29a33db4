"""Where events go."""

import re
from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from shaftwatch.config.fields import FilePath, Section
from shaftwatch.config.web import is_loopback

LONGEST_IPC_PATH = 107  # The size of `sun_path` on Linux, less its terminator.
TCP = re.compile(r"tcp://(\*|\[[0-9a-fA-F:.]+\]|[A-Za-z0-9][A-Za-z0-9._-]*):(\*|[0-9]{1,5})")


def check_endpoint(endpoint: str) -> str:
    """The endpoint as ZeroMQ takes it. Raises ValueError if it is not one."""
    if endpoint.startswith("ipc://"):
        path = endpoint.removeprefix("ipc://")
        if not path.startswith("/") or not path.isprintable():
            raise ValueError("an ipc endpoint needs a full path, like ipc:///run/shaftwatch/events")
        if len(path.encode()) > LONGEST_IPC_PATH:
            raise ValueError(f"an ipc path has at most {LONGEST_IPC_PATH} bytes; use a shorter one")
        return endpoint
    match = TCP.fullmatch(endpoint)
    if not match or (match[2] != "*" and int(match[2]) > 65535):
        raise ValueError(
            f"cannot read {endpoint!r}; write it like tcp://127.0.0.1:5556 or ipc:///run/rig1/events"
        )
    # ZeroMQ binds to no host name, not even this one.
    host = "127.0.0.1" if match[1].lower() == "localhost" else match[1]
    return f"tcp://{host}:{'*' if match[2] == '0' else match[2]}"


def host_and_port(endpoint: str) -> tuple[str, str]:
    """The parts of a tcp endpoint."""
    host, _, port = endpoint.removeprefix("tcp://").rpartition(":")
    return host, port


def is_local(endpoint: str) -> bool:
    """Whether only this computer can reach the endpoint."""
    return endpoint.startswith("ipc://") or is_loopback(host_and_port(endpoint)[0].strip("[]"))


Endpoint = Annotated[str, AfterValidator(check_endpoint)]


class Publish(Section):
    """The ZeroMQ sockets."""

    events: Endpoint = "tcp://127.0.0.1:5556"
    """Where subscribers connect."""
    control: Endpoint = "tcp://127.0.0.1:5557"
    """Where the operator's commands, and clients that catch up, connect."""
    secret_key: FilePath | None = None
    """The daemon's `.key_secret` file, from `shaftwatch keys`. It turns CURVE on."""
    allowed_keys: tuple[FilePath, ...] = ()
    """The `.key` files of the clients that may connect."""
    insecure_events: bool = False
    """Let anyone who can reach `events` read it, with no key and no encryption."""

    @model_validator(mode="after")
    def _closed_to_strangers(self) -> Self:
        cure = "make keys with `shaftwatch keys` and set `secret_key` and `allowed_keys`"
        if self.events == self.control and not self.events.endswith(":*"):
            raise ValueError(f"`events` and `control` are both {self.events}; change one")
        if self.allowed_keys and not self.secret_key:
            raise ValueError("`allowed_keys` needs `secret_key`; make one with `shaftwatch keys`")
        if not self.allowed_keys and not is_local(self.control):
            raise ValueError(
                f"`control` at {self.control} would take commands from the network; "
                f"keep it on 127.0.0.1, or {cure}"
            )
        if not self.allowed_keys and not is_local(self.events) and not self.insecure_events:
            raise ValueError(
                f"`events` at {self.events} would be open to the network; "
                f"{cure}, or set `insecure_events: true`"
            )
        return self


class Mqtt(Section):
    """An MQTT broker that gets the events too."""

    host: str = Field(min_length=1)
    """The broker's name or address."""
    port: int | None = Field(None, ge=1, le=65535)
    """By default 1883, or 8883 with TLS."""
    prefix: str = "shaftwatch"
    """What every topic begins with."""
    client_id: str | None = Field(None, min_length=1)
    """Unique at the broker. By default, made from the computer's and machine's names."""
    word: bool = True
    """Keep the condition as one retained word too, which takes a second connection."""
    username: str | None = None
    """The name to log in with."""
    password_file: FilePath | None = None
    """A file that holds the password."""
    tls: bool = False
    """Encrypt the connection, and check the broker's certificate."""
    ca_file: FilePath | None = None
    """The PEM certificate of the authority to trust, in place of the system's."""
    certificate_file: FilePath | None = None
    """A PEM file with a client certificate and its key, for a broker that asks for one."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if "/" in self.host or self.host.count(":") == 1:
            raise ValueError("`host` is the name alone, like broker.local; set `port` beside it")
        if not re.fullmatch(r"[^+#$/][^+#]*", self.prefix) or not self.prefix.isprintable():
            raise ValueError("`prefix` is a topic without + or #, like plant/vibration")
        if self.password_file and not self.username:
            raise ValueError("`password_file` needs a `username`")
        if (self.ca_file or self.certificate_file) and not self.tls:
            raise ValueError("certificates are used only with TLS; set `tls: true`")
        return self
