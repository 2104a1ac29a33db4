"""What `kill -9` at random moments costs: the test suite's trial, ten times as long."""

import importlib
import sys
import tempfile
from pathlib import Path

from benchmarks._tables import table

KILLS = 200


def main() -> None:
    sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
    trial = importlib.import_module("support.crashes")
    with tempfile.TemporaryDirectory() as folder:
        happened, wrong = trial.crash(Path(folder), KILLS, seed=1)
    table("Crashes", [f"In {KILLS} kills", "Count"], (happened | wrong).items())


if __name__ == "__main__":
    main()
