"""Trends as the columns that are plotted."""

from collections.abc import Mapping, Sequence
from typing import Any

from shaftwatch.daemon.web.figures import Json

Row = dict[tuple[str, ...], float]
"""One trend's figures, each under its path in the columns."""


def row(trend: Mapping[str, Any]) -> Row:
    figures: Row = {("margins", name): margin for name, margin in trend["margins"].items()}
    figures["speed_rpm",] = trend["speed_rpm"]
    for channel, levels in trend["channels"].items():
        figures |= {("levels", channel, level): value for level, value in levels.items()}
    return {path: value for path, value in figures.items() if value is not None}


def highest(one: Row, other: Row) -> Row:
    """Two rows as one that has lost no peak."""
    merged = one | {path: max(value, one.get(path, value)) for path, value in other.items()}
    for *branch, name in list(merged):
        if name.endswith("_phase"):  # It belongs to the amplitude that was kept.
            path, size = (*branch, name), (*branch, name.removesuffix("_phase"))
            kept = one if one.get(size, 0) > other.get(size, 0) else other
            merged[path] = kept.get(path, merged[path])
    return merged


def columns(times: Sequence[float], rows: Sequence[Row], width: float) -> Json:
    """A point's `width`, and lists: `t`, `speed_rpm`, `margins[name]`, `levels[channel][level]`."""
    tree: Json = {"t": times, "width": width, "margins": {}, "levels": {}}
    for path in dict.fromkeys(path for each in rows for path in each):
        branch = tree
        for name in path[:-1]:
            branch = branch.setdefault(name, {})
        branch[path[-1]] = [float(f"{each[path]:.4g}") if path in each else None for each in rows]
    return tree
