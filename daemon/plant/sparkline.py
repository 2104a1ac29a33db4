"""The small trend beside a machine: one level of one channel, over the last day."""

import statistics
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from shaftwatch.config.errors import StorageError
from shaftwatch.daemon.storage.trends import Trends

SPAN = 86_400
POINTS = 48

Series = list[tuple[float, float]]


def sparkline(folder: Path, channel: str | None) -> dict[str, Any] | None:
    """A day's trend of one level, read from the state folder so that it needs no daemon.

    `channel` is that of an incident or an advisory. Of its velocity and its RMS, the one that has
    risen more is taken. With None it is the highest velocity, or failing that the highest RMS.
    """
    now = time.time()
    try:
        points = Trends(folder, 0, _ignore, _ignore).read(now - SPAN, now, POINTS)
    except (StorageError, OSError):  # The daemon reports this itself, as a fault.
        return None
    series: dict[tuple[str, str], Series] = {}
    for point in points:
        for name, levels in (point["channels"] or {}).items():
            for level in ("velocity", "rms"):
                if levels.get(level) is not None:
                    series.setdefault((name, level), []).append((point["time"], levels[level]))
    if not series:
        return None
    name, level = _chosen(series, channel)
    return {
        "channel": name,
        "level": level,
        "in_g": (name, "velocity") in series,
        "step": points[0]["seconds"],
        "points": [(round(at - now), float(f"{value:.3g}")) for at, value in series[name, level]],
    }


def _chosen(series: Mapping[tuple[str, str], Series], channel: str | None) -> tuple[str, str]:
    def rise(key: tuple[str, str]) -> float:
        values = [value for _, value in series[key]]
        return values[-1] / (statistics.fmean(values) or 1)

    if of_channel := [key for key in series if key[0] == channel]:
        return max(of_channel, key=rise)
    return max(series, key=lambda key: (key[1] == "velocity", series[key][-1][1]))


def _ignore(_: str | None) -> None:
    """Discard a report of trouble, which only a writer of trends can have."""
