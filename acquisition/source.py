"""The base class of every source of live samples."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Self

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[np.float64]
"""Shaped (channels, samples)."""


@dataclass(frozen=True, slots=True)
class Block:
    """What one read of a source gave."""

    samples: Samples
    """One row for each configured channel, at the source's rate. It may have no columns."""
    lost: int = 0
    """Samples known to be missing just before these."""
    troubles: Mapping[str, str] = field(default_factory=dict)
    """What the hardware itself reports as wrong: a sentence for each channel's name."""


class Source(ABC):
    """A stream of samples. It is built from a `Config`, and touches nothing until it is entered."""

    rate: float
    """Samples a second. Final once the source is open."""
    scaled: bool = False
    """Whether the channels' `scale` is already in the samples. Final once the source is open."""
    nominal: bool = False
    """Whether `rate` comes from the config, and so must be checked against the clock."""
    settling: float = 0.0
    """Seconds at the start of the stream that are discarded."""
    loss_advice: str = (
        "look for a loose or noisy cable, a baud rate too low for the stream, "
        "or another program that reads the port"
    )
    """What to do about lost samples, to end a sentence."""

    @abstractmethod
    def open(self) -> None:
        """Start the stream, or raise `SourceError`."""

    @abstractmethod
    def read(self) -> Block:
        """Wait for more samples, for a second at most, or raise `SourceError`.

        Raises `EOFError` when a stream that has an end has reached it.
        """

    @abstractmethod
    def close(self) -> None:
        """Let go of the device. Never raises."""

    def explain_silence(self) -> str:
        """What was found in place of samples and the likely cause, to end a sentence."""
        return "none came; check the device's power and cable"

    def __enter__(self) -> Self:
        self.open()
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


def around_gaps(samples: Samples) -> Iterator[Block]:
    """Split a recording's samples into blocks. NaN on every channel counts as lost samples."""
    if not np.isnan(samples[0]).any():
        yield Block(samples)
        return
    absent = np.isnan(samples).all(axis=0)
    for piece in np.split(samples, np.flatnonzero(np.diff(absent)) + 1, axis=1):
        yield Block(piece[:, :0], piece.shape[1]) if np.isnan(piece[:, :1]).all() else Block(piece)
