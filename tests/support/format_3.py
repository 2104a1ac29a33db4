"""A state folder of format 3, which every later release must be able to take up.

`PYTHONPATH=tests python -m support.format_3` made it. Once format 3 is released, leave it alone.
"""

import shutil
import tempfile
from pathlib import Path

from support.daemon import Daemon
from support.format_2 import move_to_the_services_folders

FOLDER = Path(__file__).parents[1] / "storage/format-3"
RIG = {
    "sample_rate": 800,
    "shaft": {"rpm": 1900},
    "learning": {"seconds": 6},
    "alarms": {"warn_on": "damage"},
    "storage": {"capture_before": 1, "capture_after": 1},
}
LOAD = {"kind": "level", "at": 12, "size": 0.45}
"""A lighter load, which is accepted."""
NOTE = "couplings to be checked"


def make():
    faults = [LOAD, {"kind": "misalignment", "at": 40, "size": 1}]
    source = {"kind": "simulator", "pace": 4, "faults": faults}
    with (
        tempfile.TemporaryDirectory() as folder,
        Daemon(Path(folder), source=source, **RIG) as daemon,
    ):
        daemon.expect("advisory", state="opened")
        daemon.ask("accept", by="operator", comment="light load")
        daemon.expect("capture")
        daemon.ask("note", incident="incident-1", by="operator", comment=NOTE)
        daemon.ask("shelve", alarm="incident", seconds=365 * 86400, by="operator", comment="")
        daemon.stop()
        move_to_the_services_folders(daemon.state, daemon.path)
        shutil.rmtree(FOLDER, ignore_errors=True)
        shutil.copytree(daemon.state, FOLDER)


if __name__ == "__main__":
    make()
