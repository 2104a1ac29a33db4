"""A state folder of format 1, which every later release must be able to take up.

`PYTHONPATH=tests python -m support.format_1` made it. Once format 1 is released, leave it alone.
"""

import shutil
import sqlite3
import tempfile
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from shaftwatch.daemon.storage.baseline_file import read_baseline, write_baseline
from shaftwatch.daemon.storage.journal_file import NAME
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
        _move_to_the_services_folder(daemon.state)
        _outdate_the_models(daemon.config)
        shutil.rmtree(FOLDER, ignore_errors=True)
        shutil.copytree(daemon.state, FOLDER)


def _move_to_the_services_folder(state):
    """A `capture` event names its file in full."""
    with closing(sqlite3.connect(state / NAME, isolation_level=None)) as journal:
        places = str(state), "/var/lib/shaftwatch/rig1"
        journal.execute("UPDATE events SET event = replace(event, ?, ?)", places)
        journal.execute("VACUUM")


def _outdate_the_models(config):
    """Every release then fits its own to the stored signal, as it must once they have changed."""
    for path in config.state_dir.glob("baselines/*/speed-*.npz"):
        baseline = read_baseline(path, config)
        fits = {name: replace(fit, recipe="outdated") for name, fit in baseline.fits.items()}
        write_baseline(path, replace(baseline, fits=fits), config)


if __name__ == "__main__":
    make()
