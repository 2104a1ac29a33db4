"""How long a made-up year takes to open, on the page and as a report, and the disk that it takes.

The pump has two accelerometers, and its drive sweeps an octave of speed every day, which is the
hardest case for the trends. The budgets are the defaults, and the daemon runs in real time.
"""

import importlib
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median

import numpy as np

from benchmarks._tables import seconds, table

DAYS, TRIES = 400, 5
DRIVES = {"two speeds": (950, 1900), "an octave of speeds": np.geomspace(950, 1900, 48).tolist()}


def timed(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def typical(attempt: Callable[[], float]) -> str:
    """The median of the seconds that several attempts took."""
    return seconds(median(attempt() for _ in range(TRIES)), 1)


def trial(folder: Path, speeds: list[float]) -> list[str]:
    year, browser, daemons = (
        importlib.import_module(f"support.{name}") for name in ("year", "browser", "daemon")
    )
    daemon = daemons.Daemon(folder, pace=1, shaft={"rpm": 1900}, web={"listen": "127.0.0.1:0"})
    year.store_trends(daemon.state, year.trends_of_a_year(speeds, DAYS))
    year.store_waveforms(daemon.state, daemon.config, range(DAYS, 0, -1))
    year.store_journal(daemon.state)
    report = folder / "year.html"
    writing = typical(lambda: timed(lambda: daemon.command("report", report).check_returncode()))

    with daemon, browser.browser_page() as first:
        daemon.expect("condition", condition="ok")
        url = daemon.ask("status")["url"].rstrip("/")

        def opening(address: str, done: str) -> float:
            with browser.second_page(first) as page:  # It has nothing cached.
                return timed(lambda: (page.goto(address), page.wait_for_selector(done)))

        compared = "main[aria-busy=false] #compared .main-svg"
        page = typical(lambda: opening(f"{url}/months", compared))
        last_plot = "section:last-child figure:last-child .main-svg"
        drawn = typical(lambda: opening(report.as_uri(), last_plot))
    stored = [daemon.state.glob(pattern) for pattern in ("trends.sqlite", "daily/*")]
    sizes = [f"{sum(path.stat().st_size for path in paths) / 1e6:.0f} MB" for paths in stored]
    return [page, writing, drawn, *sizes]


def main() -> None:
    sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
    rows = []
    for name, speeds in DRIVES.items():
        with tempfile.TemporaryDirectory() as folder:
            rows.append([name, *trial(Path(folder), speeds)])
    heads = ["Each day", "Page opens", "Report written", "Report opens", "Trends", "Waveforms"]
    table(f"{DAYS} days", heads, rows)


if __name__ == "__main__":
    main()
