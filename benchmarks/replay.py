"""The speed and the memory of `shaftwatch replay`, as a whole process with its defaults."""

import tempfile
from pathlib import Path

from benchmarks._process import timed
from benchmarks._tables import table


def main() -> None:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        short, long = Path(folder, "short.wav"), Path(folder, "long.wav")
        timed("simulate", short, "--seconds", 60)
        timed("replay", short)  # Fills the kernels' cache.
        for hours in (2, 20):
            timed("simulate", long, "--seconds", 3600 * hours)
            seconds, peak = timed("replay", long, "--json")
            speed = round(3600 * hours / seconds)
            rows.append([f"{hours} h", f"{seconds:.1f} s", speed, f"{peak:.0f} MB"])
    table("Replay", ["Recording", "Wall time", "Times real time", "Peak memory"], rows)


if __name__ == "__main__":
    main()
