"""The real daemon as a process, on free ports, with a simulated rig that runs fast.

with Daemon(tmp_path, faults=[FAULT]) as daemon:
    daemon.expect("baseline", state="learned")
    alarm = daemon.expect("alarm", state="raised", severity="danger")
    daemon.ask("ack", alarm=alarm["id"])
"""

import json
import os
import signal
import subprocess
import time

from shaftwatch.config.errors import BusError
from shaftwatch.config.loader import load_config
from shaftwatch.daemon.bus.client import Client, Notice
from shaftwatch.daemon.bus.control import request
from shaftwatch.daemon.storage.journal_file import read_events
from support.environment import SHAFTWATCH, free_port, shaftwatch, wait_for

CHANNELS = [{"name": "motor", "role": "reference"}, {"name": "pedestal"}]
FAULT = {"kind": "level", "at": 25, "size": 3}
"""It comes well after the default learning, and raises `danger`."""


def matches(event, kind, **fields):
    return event["kind"] == kind and all(event.get(key) == value for key, value in fields.items())


class Daemon:
    """`sections` go into the config, which is `path`. It runs while it is entered.

    `events` has all that `expect` has read, from a client that follows it across restarts.
    """

    def __init__(self, folder, pace=8, learn=8, faults=(), **sections):
        self.path, self.state = folder / "rig1.yaml", folder / "state"
        self.log_path = folder / "daemon.log"
        self.settings = {
            "machine": "rig1",
            "source": {"kind": "simulator", "pace": pace, "faults": list(faults)},
            "channels": CHANNELS,
            "learning": {"seconds": learn},
            "alarms": {"warn_on": "change"},
            "publish": {name: f"tcp://127.0.0.1:{free_port()}" for name in ("events", "control")},
            "state_dir": str(self.state),
        }
        self.process = self.client = None
        self.events, self.notices = [], []
        self.edit(**sections)
        self.config = load_config(self.path)

    def __enter__(self):
        return self if self.process else self.start()

    def __exit__(self, *_):
        self.kill()
        if self.client:
            self.client.close()

    def edit(self, **sections):
        """Replace sections of the config file."""
        self.settings |= sections
        self.path.write_text(json.dumps(self.settings))

    def start(self, wait=True, env=None, prefix=(), **options):
        """Start it, and wait until it answers. `options` are for `subprocess.Popen`."""
        with self.log_path.open("ab") as log:
            self.process = subprocess.Popen(
                [*prefix, SHAFTWATCH, "run", str(self.path)],
                env={**os.environ, **(env or {})},
                **{"stdout": log, "stderr": log, **options},
            )
        self.client = self.client or Client(self.config, since=0)
        try:
            if wait:
                wait_for(self._answers, 120)
        except BaseException:
            self.__exit__()
            raise
        return self

    def stop(self, number=signal.SIGTERM):
        """Send the signal, and give the exit code."""
        self.process.send_signal(number)
        return self.process.wait(30)

    def kill(self):
        if self.process:
            self.stop(signal.SIGKILL)

    def reload(self, **sections):
        if sections:
            self.edit(**sections)
        self.process.send_signal(signal.SIGHUP)

    def ask(self, command, **fields):
        """A request on the control socket."""
        return request(self.config, {"command": command, **fields}, timeout=60)

    def command(self, name, *arguments):
        """An operator's command, run to its end."""
        return shaftwatch(name, self.path, *arguments)

    def expect(self, kind, timeout=120, **fields):
        """Read on to the next event of this kind with these fields."""
        return self.read_until(lambda event: matches(event, kind, **fields), timeout)

    def read_until(self, wanted, timeout=120):
        deadline = time.monotonic() + timeout
        while time.monotonic() < deadline:
            item = self.client.get(0.5)
            if isinstance(item, Notice):
                self.notices.append(item)
            elif item:
                self.events.append(item)
                if wanted(item):
                    return item
            elif self.process.poll() is not None:
                break
        raise AssertionError(f"no such event came; the daemon's log:\n{self.log}")

    def seen(self, kind, **fields):
        """The events read so far that are of this kind and have these fields."""
        return [event for event in self.events if matches(event, kind, **fields)]

    def journal(self):
        return list(read_events(self.state))

    @property
    def log(self):
        return self.log_path.read_text(errors="replace")

    def _answers(self):
        assert self.process.poll() is None, f"the daemon has ended:\n{self.log}"
        try:
            return self.ask("status")
        except BusError:
            return None
