"""A state folder of format 2, which every later release must be able to take up.

`PYTHONPATH=tests python -m support.format_2` made it. Once format 2 is released, leave it alone.
"""

import shutil
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

from shaftwatch.daemon.storage.journal_file import NAME
from support.daemon import CHANNELS, Daemon

FOLDER = Path(__file__).parents[1] / "storage/format-2"
DANGER = "levels/pedestal/danger"
RIG = {
    "sample_rate": 800,
    "channels": [
        *CHANNELS,
        {"name": "key", "role": "tachometer"},
        {"name": "amps", "role": "load"},
    ],
    "learning": {"seconds": 6},
    "storage": {"capture_before": 1, "capture_after": 1},
}
SPEEDS = (1500, 2600)


def make():
    steps = [{"at": 12, "rpm": SPEEDS[0]}, {"at": 14, "rpm": SPEEDS[1]}]
    faults = [{"kind": "level", "at": 40, "size": 3}]
    source = {"kind": "simulator", "pace": 4, "profile": steps, "faults": faults}
    with (
        tempfile.TemporaryDirectory() as folder,
        Daemon(Path(folder), source=source, **RIG) as daemon,
    ):
        daemon.expect("capture")
        daemon.ask("ack", alarm=DANGER, by="operator", comment="seen")
        daemon.stop()
        move_to_the_services_folders(daemon.state, daemon.path)
        shutil.rmtree(FOLDER, ignore_errors=True)
        shutil.copytree(daemon.state, FOLDER)


def move_to_the_services_folders(state, config):
    """A `capture` event names its file in full, and `daemon.json` the config."""
    with closing(sqlite3.connect(state / NAME, isolation_level=None)) as journal:
        places = str(state), "/var/lib/shaftwatch/rig1"
        journal.execute("UPDATE events SET event = replace(event, ?, ?)", places)
        journal.execute("VACUUM")
    owner = state / "daemon.json"
    owner.write_text(owner.read_text().replace(str(config), "/etc/shaftwatch/rig1.yaml"))


if __name__ == "__main__":
    make()
