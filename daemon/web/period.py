"""A period's trends as columns, for the page of past months, the report and the CSV alike."""

import math
from pathlib import Path
from typing import NamedTuple

from shaftwatch.config.fields import MM_PER_S
from shaftwatch.daemon.storage.summaries import EARLIER_RELEASE, STEPS, Figure, Summary
from shaftwatch.daemon.storage.trends import read_summaries
from shaftwatch.daemon.web.figures import Json

COUNTS = ("watched", "running", "judged")
PARTS = ("mean", "highest", "expected")
SHAPE_LEVELS = ("peak", "crest", "kurtosis")
"""The levels that are listed after the indicators."""


class Period(NamedTuple):
    start: float
    stop: float
    """Unix times."""
    rpm: tuple[float, float] | None = None
    """The lowest and the highest speed to show, if not all."""

    def has_speeds(self, low: float | None, high: float | None) -> bool:
        """Whether running from `low` to `high` rpm is surely within the range."""
        return not self.rpm or bool(low and high and self.rpm[0] <= low and high <= self.rpm[1])


def speed_range(text: str) -> tuple[float, float]:
    """Parse `1450-1500`, in which either end may be left out. Raises ValueError."""
    try:
        low, high = (end.strip() for end in text.split("-"))
        if (ends := (float(low or 0), float(high or math.inf)))[0] < ends[1]:
            return ends
    except ValueError:
        pass
    raise ValueError(f"{text!r} is no range of speed; write it in rpm, lowest first: 1450-1500")


def trends_of(folder: Path, period: Period, velocity_unit: str, step: str | None = None) -> Json:
    """A state folder's trends over a period, as columns. Raises StorageError.

    - `points`: lists with an entry for each `step` in which the machine was watched at a speed in
      the range: the `time` of its beginning, `t` in the middle of what was watched, the seconds of
      `COUNTS`, `lowest_rpm` and `highest_rpm`.
    - `series`: for each `channel`, `name` and `unit`, such a list for each of `PARTS`.
    - `seconds`: the totals of `COUNTS` at all speeds; the running that is `in_range`; and the
      running `on_edge`, which is left out since it was only partly in the range.
    - `span` and `earlier`: the first and last time of all, and of what an earlier release stored.
    """
    found = read_summaries(folder, period.start, period.stop, step)
    every, slots = found.summaries, dict[int, Summary]()
    seconds = {count: sum(getattr(one, count) for one in every) for count in COUNTS}
    seconds |= {"in_range": 0, "on_edge": 0}
    for one in every:
        if period.has_speeds(one.low, one.high):
            slots.setdefault(one.time, Summary(one.time, 0, one.first, one.last)).take(one)
            seconds["in_range"] += one.running
        elif period.has_speeds(one.high, one.low):  # With its ends swapped, it tests for overlap.
            seconds["on_edge"] += one.running
    points = list(slots.values())
    return {
        "step": found.step,
        "width": STEPS[found.step],
        "whole": found.whole,
        "span": _span(every),
        "earlier": _span([one for one in every if one.speed == EARLIER_RELEASE]),
        "rpm": period.rpm,
        "seconds": seconds,
        "points": {
            "time": list(slots),
            "t": [round((one.first + one.last) / 2) for one in points],
            # An earlier release counted no time.
            **{n: [getattr(one, n) if one.watched else None for one in points] for n in COUNTS},
            "lowest_rpm": [one.low for one in points],
            "highest_rpm": [one.high for one in points],
        },
        "series": _series(points, velocity_unit),
    }


def _span(summaries: list[Summary]) -> tuple[float, float] | None:
    if not summaries:
        return None
    return min(one.first for one in summaries), max(one.last for one in summaries)


def _series(points: list[Summary], velocity_unit: str) -> list[Json]:
    """A series for each channel, indicator and unit. A change of unit starts a new one."""
    found: dict[tuple[str, str, str], Json] = {}
    for index, point in enumerate(points):
        for (channel, name), figure in point.figures.items():
            velocity = figure.unit == "mm/s"
            unit, size = (velocity_unit, MM_PER_S[velocity_unit]) if velocity else (figure.unit, 1)
            if not (series := found.get((channel, name, unit))):
                series = {"channel": channel, "name": name, "unit": unit}
                series |= {part: [None] * len(points) for part in PARTS}
                found[channel, name, unit] = series
            for part, value in zip(PARTS, _parts(figure), strict=True):
                series[part][index] = value and float(f"{value / size:.4g}")
    channels = list(dict.fromkeys(channel for channel, *_ in found))
    keys = sorted(found, key=lambda key: (channels.index(key[0]), key[1] in SHAPE_LEVELS))
    return [found[key] for key in keys]


def _parts(one: Figure) -> tuple[float | None, float, float | None]:
    mean = one.total / one.seconds if one.seconds else None
    expected = one.expected_total / one.expected_seconds if one.expected_seconds else None
    return mean, one.highest, expected
