"""A state folder of format 1, which every later release must be able to take up.

`PYTHONPATH=tests python -m support.format_1` made it. Once format 1 is released, leave it alone.
"""

import shutil
import tempfile
from pathlib import Path

from support.daemon import CHANNELS, Daemon

FOLDER = Path(__file__).parents[1] / "storage/format-1"
DANGER = "levels/pedestal/danger"
RIG = {
    "sample_rate": 1600,
    "channels": [*CHANNELS, {"name": "key", "role": "tachometer"}],
    "shaft": {"max_rpm": 3000},
    "learning": {"seconds": 5},
    "storage": {"capture_before": 1, "capture_after": 1},
}


def make():
    run_up = [{"at": 3, "rpm": 0}, {"at": 23, "rpm": 3000}]
    faults = [{"kind": "level", "at": 40, "size": 3}]
    source = {"kind": "simulator", "pace": 4, "profile": run_up, "faults": faults}
    large = {name: {"enabled": False} for name in ("martingale", "extremes", "spectrum", "wavelet")}
    with (
        tempfile.TemporaryDirectory() as folder,
        Daemon(Path(folder), source=source, detectors=large, **RIG) as daemon,
    ):
        daemon.expect("capture")
        daemon.ask("ack", alarm=DANGER, by="operator", comment="seen")
        daemon.ask("shelve", alarm="levels/motor/danger", seconds=3600)
        daemon.stop()
        shutil.rmtree(FOLDER, ignore_errors=True)
        shutil.copytree(daemon.state, FOLDER)


if __name__ == "__main__":
    make()
