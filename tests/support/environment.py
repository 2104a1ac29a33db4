"""Things outside the checkout that some tests need."""

import os
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
SHAFTWATCH = str(Path(sys.executable).with_name("shaftwatch"))
HELD_PORTS = 32
_holders = []


def missing(what):
    """Skip the test for want of `what`, except in CI, where everything must be there."""
    if os.environ.get("CI"):
        pytest.fail(f"{what} is missing")
    pytest.skip(f"needs {what}")


def shared(name):
    path = ROOT.parent / "shared" / name
    if not path.exists():
        missing(f"../shared/{name}")
    return path


def program(name):
    path = shutil.which(name) or shutil.which(name, path="/usr/sbin:/sbin")
    return path or missing(f"the program {name}")


def free_port():
    """A port that the kernel gives to no other test, even while this one's daemon is down.

    A socket stays bound to it but does not listen, so a server that sets SO_REUSEADDR still can.
    """
    holder = socket.socket()
    holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    holder.bind(("127.0.0.1", 0))
    _holders.append(holder)
    if len(_holders) > HELD_PORTS:
        _holders.pop(0).close()
    return holder.getsockname()[1]


def wait_for(condition, timeout=60):
    """Return the first true value of `condition()`."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, f"still false after {timeout} s: {condition}"
        time.sleep(0.02)
    return value


def shaftwatch(*arguments, **options):
    """Run the installed command to its end."""
    command = [SHAFTWATCH, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=240, **options)
