"""All healthy segments of a machine, and what they lead one to expect at any speed and load."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import groupby
from operator import itemgetter

import numpy as np
from numpy.typing import NDArray

from shaftwatch.config.errors import LearningError
from shaftwatch.detectors.baseline.bands import Bands
from shaftwatch.detectors.baseline.classes import LoadClasses
from shaftwatch.detectors.baseline.expectation import Expectation
from shaftwatch.detectors.baseline.neighbours import Neighbours, Provenance
from shaftwatch.detectors.baseline.segments import Segment, segments_of, unbroken, without_knocks
from shaftwatch.detectors.baseline.variation import Variations
from shaftwatch.detectors.frontend.frames import Framer
from shaftwatch.detectors.frontend.operating import Quietest
from shaftwatch.detectors.model import Healthy
from shaftwatch.detectors.tick import Floats

KEPT_EXPECTATIONS = 96
FITTED_SECONDS = 290.0
FEWEST_SECONDS = 4.0


def measured(healthy: Healthy) -> list[Segment]:
    """All its stretches, cut into segments."""
    pieces = zip(healthy.stretches, healthy.motions, strict=True)
    return [s for stretch, motion in pieces for s in segments_of(stretch, motion, healthy.rate)]


class Profile:
    """The baseline in use. It is immutable: more learning makes a new one."""

    def __init__(
        self,
        segments: Sequence[Segment],
        rate: float,
        provisional: bool = False,
        variations: Variations | None = None,
        provenance: Provenance | None = None,
    ) -> None:
        """`variations` are those of all the segments, unless others are given."""
        self.with_knocks, self.segments = list(segments), without_knocks(segments)
        self.rate, self.provisional = rate, provisional
        self.seconds = sum(segment.seconds for segment in segments)
        self.bands = Bands(Framer(rate, 1).frequencies)
        self._classes = LoadClasses(self.segments)
        self.classes = len(self._classes.centres)
        variations = variations or Variations(segments)
        self.first_period = set(variations.source)
        provenance = provenance or Provenance(set(segments), set(segments), true_speed=True)
        self.true_speed, members = provenance.true_speed, self._classes.members
        near = Neighbours(self.segments, members, variations, self.bands, provisional, provenance)
        self.usual_speed = near.speed(0)
        # Caches of its own methods would make a cycle, and an old profile would outlive its use.
        kept = lru_cache(KEPT_EXPECTATIONS)
        self._expect, self._quietest = kept(near.expectation), kept(near.quietest)
        self._seconds, self._remoteness = kept(near.seconds), kept(near.remoteness)
        self._step = kept(near.step)

    def check(self, channels: Sequence[str]) -> None:
        """Raise `LearningError` if no detector could learn from this."""
        if self.seconds < FEWEST_SECONDS:
            raise LearningError(f"{self.seconds:.1f} s is too little to learn from; learn longer")
        spread = np.median([segment.samples.std(axis=1) for segment in self.segments], axis=0)
        for name, deviation in zip(channels, spread, strict=True):
            if not deviation > 0:
                raise LearningError(f"channel {name} is constant; check its sensor and cable")

    def seconds_at(self, speed: float) -> float:
        """How much was learned within the tolerance of this speed."""
        return self._seconds(self._step(speed))

    def quietest(self, speed: float) -> Quietest:
        return self._quietest(self._step(speed))

    def misfits(self, spectrum: Floats, speed: float, load: float | None) -> Floats:
        """How badly each load class fits a smoothed frame, in dB."""
        return self._classes.distances(spectrum, speed, load) + self._remoteness(self._step(speed))

    def nearest_class(self, speed: float) -> int:
        return int(self._remoteness(self._step(speed)).argmin())

    def expect(
        self, speed: float, load_class: int, measured: bool = True, warm_up_db: float = 0.0
    ) -> Expectation:
        return self._expect(self._step(speed), load_class, measured, warm_up_db)

    def usual(self) -> Expectation:
        """What is expected where the machine mostly runs."""
        return self.expect(self.usual_speed, self.nearest_class(self.usual_speed))

    def examples(self) -> Iterator[tuple[Segment, Expectation]]:
        """Segments for detectors to be fitted to, each with what is expected where it ran."""
        every = max(round(self.seconds / FITTED_SECONDS), 1)
        for segment, load_class in list(zip(self.segments, self._classes.members, strict=True))[
            ::every
        ]:
            yield segment, self.expect(segment.speed, int(load_class))

    def stretches(
        self, first: bool | None = None
    ) -> Iterator[tuple[NDArray[np.float32], Expectation]]:
        """The samples of `examples`, joined where they are unbroken and the same is expected.

        `first` chooses those of the first learning period, or those of the others.
        """
        chosen = (one for one in self.examples() if first in (None, one[0] in self.first_period))
        for expected, examples in groupby(chosen, key=itemgetter(1)):
            for run in unbroken([segment for segment, _ in examples]):
                yield np.hstack([segment.samples for segment in run]), expected
