"""What the rules are given about one channel, and what they give back."""

from collections.abc import Sequence
from dataclasses import dataclass

from shaftwatch.detectors.diagnosis.lines import Line, Lines


@dataclass(frozen=True)
class Clues:
    channel: str
    shaft: float
    """The speed in Hz."""
    doubt: float
    """The share by which that may be off."""
    plain: Lines
    envelope: Lines
    rms: float
    ringing: float
    compared: bool
    """Whether the lines are those that grew. With no baseline they are all that stand out."""

    def name(self, lines: Sequence[Line]) -> str:
        """Such as "0.5X, 1.5X and 2.5X"."""
        *first, last = (f"{round(line.hz / self.shaft, 1):g}X" for line in lines)
        return f"{', '.join(first)} and {last}" if first else last

    def growth(self, lines: Sequence[Line]) -> str:
        """Such as "2.1 times the baseline", for the highest of the lines."""
        ratio = max(line.amplitude / line.usual for line in lines)
        bound = "up to " if len(lines) > 1 else ""
        level = "the baseline" if self.compared else "the noise"
        return f"{bound}{ratio:.{1 if ratio < 10 else 0}f} times {level}"


@dataclass(frozen=True)
class Claim:
    """A fault that would explain some of the lines."""

    fault: str
    weight: float
    """The RMS that it explains, counted higher for a pattern that little else produces."""
    evidence: str
    hz: float = 0
    """For a bearing, the rate of the impacts."""
