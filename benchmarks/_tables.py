"""Results as Markdown."""

import math
from collections.abc import Iterable, Sequence


def table(title: str, header: Sequence[object], rows: Iterable[Sequence[object]]) -> None:
    print(f"### {title}\n")
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, row)) + " |")
    print(flush=True)


def seconds(value: float, digits: int = 2) -> str:
    return f"{value:.{digits}f} s" if math.isfinite(value) else "none"
