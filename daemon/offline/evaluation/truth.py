"""What the labels say of any moment."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from shaftwatch.detectors.tick import Floats

Label = Literal["healthy", "faulty", "ignored"]
Mask = NDArray[np.bool_]


class Span(NamedTuple):
    start: float
    end: float

    def holds(self, t: float) -> bool:
        """Whether a decision made at `t` belongs here. It rests on the samples before `t`."""
        return self.start < t <= self.end


@dataclass(frozen=True)
class Truth:
    faults: list[Span]
    ignored: list[Span]
    changes: list[float] | None
    tolerance: float

    @classmethod
    def of(
        cls,
        faulty: Iterable[Span],
        ignored: Iterable[Span],
        changes: Iterable[float] | None,
        tolerance: float,
    ) -> Self:
        """Build the truth. Stretches that touch are merged, and wholly ignored faults dropped."""
        left_out = _merged(ignored)
        faults = [
            fault
            for fault in _merged(faulty)
            if not any(span.start <= fault.start and fault.end <= span.end for span in left_out)
        ]
        return cls(faults, left_out, None if changes is None else sorted(set(changes)), tolerance)

    def at(self, t: float) -> Label:
        if any(span.holds(t) for span in self.ignored):
            return "ignored"
        return "faulty" if any(span.holds(t) for span in self.faults) else "healthy"

    def sort(self, starts: Floats, ends: Floats) -> tuple[Mask, Mask]:
        """Which of these intervals are healthy throughout, and which faulty throughout."""

        def touching(spans: Sequence[Span]) -> Mask:
            found = np.zeros(len(starts), dtype=bool)
            for span in spans:
                found |= (starts < span.end) & (ends > span.start)
            return found

        faulty = np.zeros(len(starts), dtype=bool)
        for span in self.faults:
            faulty |= (starts >= span.start) & (ends <= span.end)
        counted = ~touching(self.ignored)
        return counted & ~touching(self.faults), counted & faulty


def _merged(spans: Iterable[Span]) -> list[Span]:
    merged: list[Span] = []
    for span in sorted(spans):
        if merged and span.start <= merged[-1].end:
            merged[-1] = Span(merged[-1].start, max(merged[-1].end, span.end))
        else:
            merged.append(span)
    return merged
