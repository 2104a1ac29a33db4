"""CURVE keys, in ZeroMQ's own certificate files."""

import os
import stat
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

import zmq

from shaftwatch.config.errors import BusError

PUBLIC, SECRET = ".key", ".key_secret"
KEY_LENGTH = 40  # 32 bytes in Z85.


def make_keys(name: Path) -> tuple[Path, Path]:
    """Write a new pair, and return the public file and the secret one."""
    public_file, secret_file = Path(f"{name}{PUBLIC}"), Path(f"{name}{SECRET}")
    for path in (public_file, secret_file):
        if os.path.lexists(path):
            raise BusError(f"{path} exists, and a key is never overwritten; choose another name")
    public, secret = zmq.curve_keypair()
    text = b'curve\n    public-key = "%s"\n' % public
    try:
        name.parent.mkdir(parents=True, exist_ok=True)
        # A folder that gives new files its group, as the service's does, is meant for that group.
        shared = name.parent.stat().st_mode & stat.S_ISGID
        _create(secret_file, text + b'    secret-key = "%s"\n' % secret, 0o640 if shared else 0o600)
        _create(public_file, text, 0o644)
    except OSError as error:
        raise BusError(
            f"cannot write {error.filename or name} ({error.strerror}); choose another folder"
        ) from None
    return public_file, secret_file


def _create(path: Path, content: bytes, mode: int) -> None:
    """Write a new file with this mode, whatever the umask. pyzmq would leave it readable by all."""
    path.touch(mode, exist_ok=False)
    path.chmod(mode)
    path.write_bytes(content)


def public_key(path: Path) -> bytes:
    return _load(path)[0]


def key_pair(path: Path) -> tuple[bytes, bytes]:
    """The public key and the secret one."""
    public, secret = _load(path)
    if secret is None:
        raise BusError(f"{path} holds no secret key; give the {SECRET} file")
    return public, secret


def _load(path: Path) -> tuple[bytes, bytes | None]:
    from zmq.auth.certs import load_certificate
    from zmq.utils import z85

    cure = "`shaftwatch keys` makes key files"
    try:
        public, secret = load_certificate(path)
        if any(len(key) != KEY_LENGTH or not z85.decode(key) for key in (public, secret or public)):
            raise ValueError
    except PermissionError:
        raise BusError(f"this user may not read the key {path}; check its group and mode") from None
    except OSError:
        raise BusError(f"there is no key file {path}; {cure}") from None
    except Exception:  # A bad character or digit raises KeyError or struct.error.
        raise BusError(f"{path} holds no valid key; {cure}") from None
    return public, secret or None


@dataclass(frozen=True)
class ClientKeys:
    """What a client needs to be let in, and to know who it is talking to."""

    public: bytes
    secret: bytes = field(repr=False)
    server: bytes

    @classmethod
    def load(cls, own: Path, server: Path) -> Self:
        return cls(*key_pair(own), public_key(server))


class Authenticator:
    """Answers ZeroMQ's question about each client that connects (ZAP, RFC 27).

    pyzmq's own needs an event loop that can watch sockets, which Windows' default cannot.
    """

    def __init__(self, socket: zmq.Socket[bytes], allowed: set[bytes]) -> None:
        from zmq.utils import z85

        self.socket = socket
        self._allowed = {z85.decode(key) for key in allowed}
        socket.linger = 0
        socket.bind("inproc://zeromq.zap.01")

    def answer(self) -> None:
        """Answer one ZAP request. Call it when `socket` is readable."""
        version, number, _, _, _, mechanism, *credentials = self.socket.recv_multipart()
        listed = mechanism == b"CURVE" and credentials[0] in self._allowed
        verdict = [b"200", b"OK"] if listed else [b"400", b"Unknown key"]
        self.socket.send_multipart([version, number, *verdict, b"", b""])
