"""The excerpts of healthy signal that a diagnosis compares its spectra with."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress
from typing import Self

import numpy as np
from numpy.typing import NDArray

from shaftwatch.config.errors import LearningError
from shaftwatch.detectors.baseline.segments import Segment
from shaftwatch.detectors.diagnosis.growth import find_lines
from shaftwatch.detectors.diagnosis.spectra import measure
from shaftwatch.detectors.diagnosis.speed import CONVINCING, refine
from shaftwatch.detectors.diagnosis.survey import (
    NEAR,
    SEGMENT_SECONDS,
    SHORTEST_SECONDS,
    Survey,
    long_enough,
    survey,
)
from shaftwatch.detectors.frontend.harmonics import NOMINAL_SPAN
from shaftwatch.detectors.model import Healthy, Motion
from shaftwatch.detectors.tick import Floats, tick_length

EXCERPTS, EXCERPT_SECONDS = 8, 4
"""Spread over the healthy running, they show how far its lines move with load."""
MOST_SAMPLES = 2**21
"""With many or fast channels fewer excerpts are kept, to bound the memory."""
FAR = 0.3
"""An unknown healthy speed is looked for within this share of the present one."""


@dataclass(frozen=True, eq=False)
class Reference:
    """It keeps signal and not spectra, since the envelope band to compare is chosen later."""

    excerpts: Sequence[NDArray[np.float32]]
    """Each is shaped (channels, samples)."""
    rate: float
    speeds: Floats
    """The mean speed of each excerpt, in turns a second; 0 if it is not known."""

    @classmethod
    def of(cls, segments: Sequence[Segment], rate: float) -> Self:
        """From an expectation's `excerpts`: the same signal that the indicators are judged by."""
        excerpts, motions = zip(*map(excerpt_of, segments), strict=True)
        return cls(excerpts, rate, np.array([motion.speed.mean() for motion in motions]))

    @classmethod
    def fit(cls, healthy: Healthy, rpm: float | None = None, near: float | None = None) -> Self:
        """From evenly spaced excerpts of a recording, which may be too short to learn a baseline.

        `rpm` is the speed of a signal with no motions. With motions, `near` limits the excerpts to
        the running that is nearest to that many rpm.
        """
        lengths = [stretch.shape[1] for stretch in healthy.stretches] or [0]
        # Excerpts that fit into at least half of the stretches.
        length = min(round(EXCERPT_SECONDS * healthy.rate), int(np.median(lengths)))
        if not long_enough(length, healthy.rate):
            raise LearningError(f"a baseline for diagnosis needs at least {SHORTEST_SECONDS} s")
        pieces = list(_pieces(healthy, length, (rpm or 0) / 60))
        if near and healthy.motions:
            apart = [abs(60 * speed / near - 1) for _, speed in pieces]
            pieces = list(compress(pieces, np.array(apart) <= min(apart) + NEAR))
        count = min(EXCERPTS, len(pieces), max(2, MOST_SAMPLES // pieces[0][0].size))
        chosen = np.linspace(0, len(pieces) - 1, count).round().astype(int)
        excerpts, speeds = zip(*(pieces[index] for index in chosen), strict=True)
        copies = [np.array(excerpt, np.float32) for excerpt in excerpts]
        return cls(copies, healthy.rate, np.array(speeds, np.float64))

    @property
    def rpm(self) -> float:
        """The median speed of the excerpts; 0 if it is not known."""
        return 60 * float(np.median(self.speeds))

    def surveys(self, shaft: float) -> list[Survey]:
        """A survey of each excerpt. One of unknown speed is sought near `shaft` Hz, unless 0."""
        near = self.rpm / 60 or shaft
        for hint, surveys in self._surveys:
            if math.isclose(hint, near, rel_tol=NEAR):
                return surveys
        surveys = [
            survey(piece.astype(np.float64), self.rate, own, NOMINAL_SPAN)
            if own or not near
            else self._search(piece, near)
            for piece, own in zip(self.excerpts, self.speeds.tolist(), strict=True)
        ]
        self._surveys[:] = [(near, surveys)]
        return surveys

    @cached_property
    def _surveys(self) -> list[tuple[float, list[Survey]]]:
        """A cache of one entry: the speed that was last searched near, and the surveys."""
        return []

    def _search(self, excerpt: NDArray[np.float32], shaft: float) -> Survey:
        """Survey an excerpt of unknown speed near `shaft` Hz, unless it plainly shows another."""
        samples = excerpt.astype(np.float64)
        plain = measure(np.nan_to_num(samples, posinf=0, neginf=0), self.rate, SEGMENT_SECONDS)
        near, far = (refine(plain, None, shaft, span) for span in (NOMINAL_SPAN, FAR))
        shown = any(find_lines(plain, row).clear.at([far.hz]) for row in range(len(samples)))
        if shown and far.score > max(2 * near.score, CONVINCING):
            return survey(samples, self.rate, far.hz)
        return survey(samples, self.rate, shaft, NOMINAL_SPAN)


def excerpt_of(segment: Segment) -> tuple[NDArray[np.float32], Motion]:
    """A baseline segment's samples and motion, joined to the one before unless that has a knock.

    One segment alone gives a single periodogram, which scatters too much.
    """
    before = segment.follows
    pair = [before, segment] if before and not before.knocked else [segment]
    return np.hstack([one.samples for one in pair]), Motion.joined([one.motion for one in pair])


def _pieces(
    healthy: Healthy, length: int, usual: float
) -> Iterator[tuple[NDArray[np.float32], float]]:
    """The signal cut to this length, each piece with its mean speed."""
    tick = tick_length(healthy.rate)
    for index, stretch in enumerate(healthy.stretches):
        for start in range(0, stretch.shape[1] - length + 1, length):
            ticks = slice(start // tick, (start + length) // tick)
            speed = float(healthy.motions[index].speed[ticks].mean()) if healthy.motions else usual
            yield stretch[:, start : start + length], speed
