"""A real journal and bus with no pipeline behind them, in this process or in one of its own."""

import itertools
import json
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, nullcontext
from pathlib import Path

import zmq

from shaftwatch.config.errors import RefusedError
from shaftwatch.config.loader import load_config
from shaftwatch.daemon.bus.client import Notice
from shaftwatch.daemon.bus.control import request
from shaftwatch.daemon.bus.server import Bus
from shaftwatch.daemon.events import FLEETING, stamp
from shaftwatch.daemon.storage.journal import Journal
from support.environment import SHAFTWATCH, free_port, wait_for


def write_config(folder, machine="rig1", publish=None, **sections):
    ports = {name: f"tcp://127.0.0.1:{free_port()}" for name in ("events", "control")}
    content = {"machine": machine, "state_dir": machine, "publish": ports | (publish or {})}
    path = folder / f"{machine}.yaml"
    path.write_text(json.dumps(content | sections))
    return path


def alarm(message="", machine="rig1", **fields):
    event = {
        "kind": "alarm",
        "t": 1.0,
        "id": "levels/motor/danger",
        "state": "raised",
        "severity": "danger",
        "detector": "levels",
        "channel": "motor",
        "value": 2.5,
        "limit": 2.0,
        "message": str(message),
    }
    return stamp(event | fields, machine, time.time())


def messages(items):
    return [item["message"] for item in lasting(items)]


def lasting(items):
    events = (item for item in items if not isinstance(item, Notice))
    return [event for event in events if event["kind"] not in FLEETING and "standing" not in event]


def notices(items):
    return [item.state for item in items if isinstance(item, Notice)]


def read_until(client, done):
    """The client's items, up to the one that makes `done(items)` true."""
    items, deadline = [], time.monotonic() + 60
    while not (items and done(items)):
        assert time.monotonic() < deadline, f"gave up after {items[-5:]}"
        if item := client.get(0.1):
            items.append(item)
    return items


def read_through(client, message):
    return read_until(client, lambda items: messages(items[-1:]) == [str(message)])


def read_heartbeat(client):
    return read_until(
        client, lambda items: isinstance(items[-1], dict) and items[-1]["kind"] == "heartbeat"
    )


class Rig:
    """Stands where the daemon would, and notes all that the bus tells it."""

    def __init__(self, path):
        self.config = load_config(path)
        self.alarms, self.requests, self.troubles, self.published = [], [], [], []
        self.unhurried = threading.Event()
        self.unhurried.set()
        self.journal = Journal(self.config.state_dir, self.config.storage.journal)
        self.bus = Bus(
            self.config,
            self.journal,
            self._handle,
            self._heartbeat,
            lambda *trouble: self.troubles.append(trouble),
        )
        self.bus.listen(self.published.append)
        self.summary = {}

    def __enter__(self):
        self.bus.__enter__()
        return self

    def __exit__(self, *_):
        self.bus.__exit__()
        self.journal.close()

    def say(self, *texts):
        """Publish an alarm for each text, and wait until the last has gone out."""
        count = len(lasting(self.published)) + len(texts)
        self.bus.publish([alarm(text, self.config.machine) for text in texts])
        wait_for(lambda: len(lasting(self.published)) >= count)

    def ask(self, command, **fields):
        return request(self.config, {"command": command, **fields})

    def _summary(self):
        condition = "danger" if self.alarms else "ok"
        return {"alarms": self.alarms, "condition": condition, **self.summary}

    def _heartbeat(self):
        beat = {"kind": "heartbeat", "t": 0.0, **self._summary()}
        return stamp(beat, self.config.machine, time.time())

    def _handle(self, request):
        self.requests.append(request)
        if request.command == "capture":
            self.unhurried.wait()
        if request.command == "relearn":
            raise RefusedError("there is no baseline to restore") if request.restore else KeyError
        return self._summary()


@contextmanager
def subscriber(endpoint, **options):
    """A plain SUB socket that has had its first message."""
    with zmq.Context() as context, context.socket(zmq.SUB) as socket:
        for name, value in {"linger": 0, "rcvtimeo": 60_000, **options}.items():
            setattr(socket, name, value)
        socket.subscribe(b"")
        socket.connect(endpoint)
        socket.recv_multipart()
        yield socket


@contextmanager
def process(*command, **options):
    with subprocess.Popen(list(map(str, command)), text=True, **options) as child:
        try:
            yield child
        finally:
            child.kill()


@contextmanager
def rig_process(path, *arguments):
    """A rig that publishes without pause, until it is killed."""
    command = (sys.executable, "-m", "support.bus", path, *arguments)
    with process(*command, cwd=Path(__file__).parents[1], stdout=subprocess.PIPE) as child:
        assert child.stdout.readline() == "up\n"
        yield child


@contextmanager
def watch(folder, *arguments):
    """`shaftwatch watch`, with `.out()` and `.err()` for its whole lines so far."""
    out, err = folder / "watch.out", folder / "watch.err"
    with (
        out.open("w") as stdout,
        err.open("w") as stderr,
        process(SHAFTWATCH, "watch", *arguments, stdout=stdout, stderr=stderr, cwd=folder) as child,
    ):
        child.out = lambda: out.read_text().split("\n")[:-1]
        child.err = err.read_text
        child.events = lambda: [json.loads(line) for line in child.out()]
        yield child


@contextmanager
def full_disk():
    """No file of this process can be written to: the kernel refuses, as on a full disk."""
    import resource

    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


def _count(path):
    """Each alarm's message is its number, and the state holds the last number committed."""
    with Rig(path) as rig:
        print("up", flush=True)
        for number in itertools.count((rig.journal.state("count") or 0) + 1):
            rig.bus.publish([alarm(number)], {"count": number})
            time.sleep(0.002)


if __name__ == "__main__":
    with full_disk() if "--full" in sys.argv else nullcontext():
        _count(sys.argv[1])
