"""What is expected of a healthy machine at one speed and load, and what change would matter.

Limits are widened here for what learning cannot have shown: after a short period, at a speed that
lies away from those that were learned, and on a machine that is still warming up. A detector adds
only the sampling error of its own statistic.
"""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Generic, NamedTuple, TypeVar
from weakref import WeakKeyDictionary

import numpy as np

from shaftwatch.detectors.baseline.bands import Bands, ExpectedBands, judged
from shaftwatch.detectors.baseline.classes import SPEED_LAW
from shaftwatch.detectors.baseline.leakage import PRESUMED_ERROR, SPEED_ERROR
from shaftwatch.detectors.baseline.rescaling import power_gain, rescaled
from shaftwatch.detectors.baseline.segments import HERTZ, IMPACTS, ORDERS, Segment, unbroken
from shaftwatch.detectors.baseline.spectra import ExpectedSpectrum
from shaftwatch.detectors.baseline.variation import Variations
from shaftwatch.detectors.frontend import orders
from shaftwatch.detectors.model import Healthy, Motion
from shaftwatch.detectors.tick import SPEED_TOLERANCE, Floats, Vectors

T = TypeVar("T")


UNSEEN_DB_SECONDS = 5.0
"""Limits are widened by this, divided by the seconds learned: by 1 dB after 5 s."""
LINE_DB_PER_SHARE, MOST_LINE_DB = 80.0, 15.0
"""A line may be running into a resonance: 0.8 dB for each per cent of speed, up to 15 dB."""
LEAST_TURN, PAST_LEARNED_TURN = math.radians(45), math.radians(20)
TURN_PER_SHARE = math.radians(1500)
"""At a critical speed, 1X turns by some 15° for each per cent of speed."""
SAMPLE_STRETCHES = 8
LEVEL_LAWS = np.array([1, 1, 0, 1]) * SPEED_LAW / 2
"""The power of the speed that each field of `Second` grows with."""


def distance(speed: float, other: float) -> float:
    """The share by which two speeds are further apart than the tolerance."""
    return max(abs(math.log(speed / other)) - SPEED_TOLERANCE, 0.0)


class Neighbourhood(NamedTuple):
    """The segments that an expectation is made from."""

    own: Sequence[Segment]
    """Those of its speed and load class."""
    other_loads: Sequence[Segment]
    excerpts: Sequence[Segment]
    """A few of `own`, which stand for them where measuring is costly."""
    anchors: Sequence[Segment]
    """While this speed is being learned, a few segments of the first period to check it against."""
    true_speed: bool
    """Whether speeds are the shaft's own, and not just in proportion to it."""


class Expectation:
    """It never changes, so threads share it. What is costly is worked out on first use."""

    def __init__(
        self,
        near: Neighbourhood,
        variations: Variations,
        speed: float,
        bands: Bands,
        measured: bool,
        warm_up_db: float,
        provisional: bool,
    ) -> None:
        segments, self._other_loads, self.excerpts, self.anchors, self.true_speed = near
        self.segments, self.speed, self.bands = segments, speed, bands
        self.provisional = provisional
        """Learning has only begun, so this should catch gross faults and no more."""
        self.seconds = sum(segment.seconds for segment in segments)
        self.distance = min(distance(speed, segment.speed) for segment in segments)
        self._variations = variations
        self._measured, self._warm_up_db = measured, warm_up_db

        self.law_room_db = law_db = 10 * SPEED_LAW * self.distance / math.log(10)
        """The dB by which noise may miss the speed law at this speed."""
        self.speed_room_db = law_db + min(LINE_DB_PER_SHARE * self.distance, MOST_LINE_DB)
        """The dB by which a line, and so an overall level, may differ at this speed."""
        unseen = UNSEEN_DB_SECONDS / self.seconds
        self.noise_room_db = law_db + unseen + warm_up_db
        self.line_room_db = self.speed_room_db + unseen + warm_up_db

        levels = np.array([self._carried(s)[None] * s.levels for s in segments])
        self.levels: Floats = np.median(levels, axis=0)
        """Shaped (channels, the fields of `Second`), as the next two are."""
        self.highest: Floats = levels.max(axis=0)
        self.lowest: Floats = levels.min(axis=0)
        swells = [self._carried(s)[0] * s.swell for s in (*segments, *near.other_loads)]
        self.swell: Floats = np.max(swells, axis=0)
        """The highest RMS that each channel often has at this speed, whatever the load."""
        peaks = [self._carried(s)[1] * s.frequent_peak for s in segments]
        self.frequent_peak: Floats = np.max(peaks, axis=0)
        """The highest peak that it often has at this speed and load."""

    @cached_property
    def hertz(self) -> ExpectedSpectrum:
        spectrum = self._spectrum(HERTZ)
        assert spectrum
        return spectrum

    @cached_property
    def spectra(self) -> tuple[ExpectedSpectrum | None, ...]:
        """By `HERTZ`, `ORDERS` and `IMPACTS`. The last two need enough learned turns."""
        # Tones beat against each other, which looks like impacts at rates that no speed foretells.
        hz = self.bands.frequencies
        sharp = self.hertz.mean * np.sin(hz / hz[-1] * np.pi / 2) ** 4
        noise = self.hertz.noise * self.hertz.usual - self.hertz.dead[:, None]
        tonal = 1 - np.minimum(noise / self.hertz.mean, 1)
        share = (sharp * tonal).sum(axis=1, keepdims=True) / sharp.sum(axis=1, keepdims=True)
        return self.hertz, self._spectrum(ORDERS), self._spectrum(IMPACTS, share**2 / 2)

    @cached_property
    def floor(self) -> ExpectedBands:
        gains = ((one, power_gain(one.speed, self.speed)) for one in self.segments)
        learned = (one.hertz.fixed.astype(np.float64) * gain for one, gain in gains)
        return ExpectedBands.of(self.bands, self.hertz, learned, self.noise_room_db)

    @cached_property
    def phase(self) -> tuple[Vectors, Floats] | None:
        """Each channel's 1X, and the least turn of it that matters, where phases were learned."""
        vectors = np.array([s.vector for s in self.segments if s.vector is not None])
        if not len(vectors):
            return None
        usual = vectors.mean(axis=0)
        seen = np.abs(np.angle(vectors * usual.conj())).max(axis=0)
        # Noise turns a single frame further than it does a segment, so the furthest counts twice.
        least = np.maximum(LEAST_TURN, 2 * seen + PAST_LEARNED_TURN)
        return usual, least + TURN_PER_SHARE * self.distance

    def supersedes(self, earlier: "Expectation | None") -> bool:
        """Whether its limits are so much tighter that averages against `earlier` would mislead."""
        return earlier is not None and earlier.speed_room_db - self.speed_room_db > 1

    def healthy(self, rate: float) -> Healthy:
        """A few stretches of the signal behind it, spread over all of that."""
        runs = unbroken(self.segments)
        runs = runs[:: -(-len(runs) // SAMPLE_STRETCHES)]
        stretches = tuple(np.hstack([segment.samples for segment in run]) for run in runs)
        motions = tuple(Motion.joined([segment.motion for segment in run]) for run in runs)
        return Healthy(rate, stretches, self.provisional, motions)

    def axis(self, kind: int) -> Floats:
        """The frequency of each bin of a spectrum, in Hz if the speed's scale is true."""
        if kind == HERTZ:
            return self.bands.frequencies
        return np.arange(orders.BINS, dtype=np.float64) * (self.speed / orders.TURNS)

    def _carried(self, segment: Segment) -> Floats:
        """The factors that take a segment's levels to this speed."""
        gains: Floats = np.power(self.speed / segment.speed, LEVEL_LAWS)
        return gains

    def _spectrum(self, kind: int, least: Floats | float = 0.0) -> ExpectedSpectrum | None:
        if not (own := rescaled(self.segments, kind, self.speed)):
            return None
        hz, span = self.axis(kind), judged(self.bands.frequencies)
        if kind != HERTZ:
            top = int(np.searchsorted(hz, self.bands.frequencies[span.stop]))
            span = slice(orders.TURNS // 4, min(top, orders.BINS - 2))
        # Warming up changes the oil, the clearances and the alignment, but hardly the balance.
        at_1x = np.abs(hz - self.speed) <= 3 * hz[1]
        line_room_db = self.line_room_db - self._warm_up_db * at_1x
        error = SPEED_ERROR if self._measured else PRESUMED_ERROR
        others = rescaled(self._other_loads, kind, self.speed)
        variation = self._variations.at(kind, self.speed, len(hz))
        return ExpectedSpectrum.of(
            own, others, variation, error, self.noise_room_db, line_room_db, span, least
        )


class PerExpectation(Generic[T]):
    """Caches a function of the expectation, as the speed keeps returning to the same few."""

    def __init__(self, derive: Callable[[Expectation], T]) -> None:
        self._derive = derive
        self._known: WeakKeyDictionary[Expectation, T] = WeakKeyDictionary()

    def __getitem__(self, expected: Expectation) -> T:
        if (known := self._known.get(expected)) is None:
            known = self._known[expected] = self._derive(expected)
        return known
