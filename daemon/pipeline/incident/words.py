"""Figures and suspects as they stand in sentences."""

from collections.abc import Iterable, Mapping
from typing import Any

from shaftwatch.config.words import in_words

NAMES = {
    "outer_race": "a flaw in a bearing's outer race",
    "inner_race": "a flaw in a bearing's inner race",
    "ball": "a flaw in a bearing's ball or roller",
    "cage": "a flaw in a bearing's cage",
    "bearing": "a flaw in a bearing",
    "gear": "a damaged gear tooth",
    "rub": "a rub",
}
REASONS = {
    "danger": "is now a danger",
    "worse": "is worse",
    "suspect": "has a new suspect",
    "limit": "is over an absolute limit",
    "unshelved": "is no longer shelved",
}
"""Why an incident was updated."""


def named(suspects: Iterable[Mapping[str, str]]) -> str:
    return in_words([NAMES.get(s["fault"], s["fault"].replace("_", " ")) for s in suspects])


def duration(seconds: float) -> str:
    for unit, length in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:.0f} {unit}"
    return f"{seconds:.0f} s"


def growing(growth: Mapping[str, Any]) -> str:
    """Such as "rising, by 4 dB in 10 min"."""
    span = duration(growth["seconds"])
    if growth["trend"] == "level":
        return f"level for {span}"
    return f"{growth['trend']}, by {abs(growth['db']):.0f} dB in {span}"
