"""Results as Markdown."""

import math
from collections.abc import Iterable, Sequence
from statistics import median


def table(title: str, header: Sequence[object], rows: Iterable[Sequence[object]]) -> None:
    print(f"### {title}\n")
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, row)) + " |")
    print(flush=True)


def seconds(value: float, digits: int = 2) -> str:
    return f"{value:.{digits}f} s" if math.isfinite(value) else "none"


def median_delay(delays: Sequence[float]) -> str:
    """Of the trials in which the fault was caught, with the count of the others."""
    caught = [delay for delay in delays if math.isfinite(delay)]
    if not caught:
        return "missed"
    missed = len(delays) - len(caught)
    return seconds(median(caught), 1) + (f", {missed} missed" if missed else "")
