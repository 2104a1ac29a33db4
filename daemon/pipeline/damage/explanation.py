"""What a change looks like, and whether all of it is shown to come from elsewhere."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from shaftwatch.daemon.pipeline.damage.origins import ANOTHER_MACHINE, MAINS_HUM, Origins, at_mains
from shaftwatch.detectors.findings import UNLIKELY, Assessment, Reading
from shaftwatch.detectors.frontend.velocity import GRAVITY

FOLLOWS_LOAD = ("forcing:", "sidebands:")
LOAD_DB = 1.5
"""A heavier load lifts the noise on every channel by this much or more."""
FASTEST_SHAFT = 200.0
"""In Hz. A new line below it may be the 1X of another machine."""


class Explanation(NamedTuple):
    looks_like: str | None = None
    elsewhere: bool = False


def explain(assessment: Assessment, changes: Sequence[Reading], origins: Origins) -> Explanation:
    """`changes` are the detectors' readings that stand."""
    lines = sorted(assessment.lines, key=lambda line: -line.amplitude)
    if lines and all(map(origins.of, lines)) and _only_lines(assessment, changes):
        return Explanation(origins.of(lines[0]), elsewhere=True)
    if not assessment.learned:
        return Explanation("a new speed")
    if assessment.patterns:
        return Explanation()
    if all("bursts" in one.measure for one in changes):
        return Explanation("a knock")
    noisier = all(each["noise"].change_db > LOAD_DB for each in assessment.indicators.values())
    if lines and noisier and all(line.indicator.startswith(FOLLOWS_LOAD) for line in lines):
        return Explanation("more load")
    if lines and lines[0].indicator == "between_orders" and lines[0].hz < FASTEST_SHAFT:
        return Explanation(MAINS_HUM if at_mains(lines[0]) else ANOTHER_MACHINE)
    return Explanation()


def _only_lines(assessment: Assessment, changes: Sequence[Reading]) -> bool:
    """Whether the lines that have grown are all that has changed."""
    if any(one.quieter or "bursts" in one.measure for one in changes):
        return False
    if any(pattern.indicator == "impacts" for pattern in assessment.patterns):
        return False
    for channel, indicators in assessment.indicators.items():
        own = [line for line in assessment.lines if line.channel == channel]
        in_lines = {
            "rms": sum(line.amplitude**2 / 2 for line in own),
            "velocity": sum((x.amplitude * GRAVITY / (math.tau * x.hz)) ** 2 / 2 for x in own),
            "noise": 0.0,
        }
        for name, square in in_lines.items():
            level = indicators.get(name)
            # The lines must make up half of what an overall level has gained.
            if (
                level
                and level.p < UNLIKELY
                and 2 * square < level.value**2 - (level.expected or 0) ** 2
            ):
                return False
    return True
