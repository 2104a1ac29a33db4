"""Trends as the columns that are plotted."""

from collections.abc import Mapping, Sequence
from typing import Any

from shaftwatch.daemon.web.figures import Json

Path = tuple[str, ...]
Row = dict[Path, Any]
"""One trend's figures, each under its path in the columns."""


def row(trend: Mapping[str, Any]) -> Row:
    figures: Row = {("margins", name): margin for name, margin in trend["margins"].items()}
    figures["speed_rpm",] = trend["speed_rpm"]
    for channel, levels in trend["channels"].items():
        figures |= {("levels", channel, level): value for level, value in levels.items()}
    for channel, indicators in trend.get("indicators", {}).items():
        for name, parts in indicators.items():
            figures |= {("indicators", channel, name, part): x for part, x in parts.items()}
    return {path: value for path, value in figures.items() if value is not None}


def highest(one: Row, other: Row) -> Row:
    """Merge two rows by peak hold."""
    merged = {}
    for path in one | other:
        leader = _leader(path)
        later = leader not in one or (leader in other and other[leader] >= one[leader])
        if path in (kept := other if later else one):
            merged[path] = kept[path]
    return merged


def _leader(path: Path) -> Path:
    """The figure that decides this one's merge: a phase's amplitude, or an indicator's value."""
    *branch, name = path
    return *branch, "value" if path[0] == "indicators" else name.removesuffix("_phase")


def columns(times: Sequence[float], rows: Sequence[Row], width: float) -> Json:
    """Turn rows into columns: `t`, `speed_rpm`, `margins[name]` and `levels[channel][level]`.

    `indicators[channel][name]` has the lists `value` and `expected`, and the latest `unit`. `width`
    is the seconds that one row covers.
    """
    tree: Json = {"t": times, "width": width, "margins": {}, "levels": {}, "indicators": {}}
    for path in dict.fromkeys(path for each in rows for path in each):
        branch = tree
        for name in path[:-1]:
            branch = branch.setdefault(name, {})
        values = [each.get(path) for each in rows]
        if path[0] == "indicators" and path[-1] == "unit":
            branch["unit"] = next(unit for unit in reversed(values) if unit is not None)
        else:
            branch[path[-1]] = [None if x is None else float(f"{x:.4g}") for x in values]
    return tree
