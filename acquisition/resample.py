"""Changing the sample rate of a stream, with soxr.

A filter would smear the signs of a bad sensor: one NaN would spoil thousands of samples, a wild
sample would ring like an impact, and a stuck value would ripple. So these bypass the filter, and
are put back at the same time in its output, as is any stretch that the `Screen` picks out. `rails`
keeps clipping visible.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import NDArray

from shaftwatch.acquisition.rails import Rails
from shaftwatch.acquisition.source import Samples

LARGEST = 1e30
"""soxr works in single precision. Anything larger than this counts as NaN."""
STUCK_SECONDS = 0.1
"""A value repeated for this long passes unfiltered. A turning tachometer's flats are shorter."""
WILD_STEPS = 5
"""A wild sample is this many times further from both neighbours than any recent step is long."""
RECENT = 32
"""The number of recent steps that a wild sample is compared with."""
AHEAD = 2
"""Samples that must follow one before it can be called wild."""

Indices = NDArray[np.intp]
Screen = Callable[[int, Samples, float], bool]
"""Given a channel's row, a stretch of it and the ratio of the rates, whether it is spoilt."""


def unscreened(row: int, samples: Samples, ratio: float) -> bool:
    return False


class Resampler:
    """Resamples blocks shaped (channels, samples). The output does not depend on their sizes.

    Output sample `n` stands at time `n / to_rate`, so the filter shifts nothing in time, but it
    holds back the latest 0.3 s or so until more samples come or `flush` is called.
    """

    def __init__(
        self, from_rate: float, to_rate: float, channels: int, screen: Screen = unscreened
    ) -> None:
        self._channels, self._screen = channels, screen
        self._rates = from_rate, to_rate
        self._agree = abs(from_rate / to_rate - 1) < 1e-9
        self._lanes: list[_Lane] = []

    def process(self, samples: Samples) -> Samples:
        if self._agree or not samples.shape[1]:
            return samples
        self._lanes = self._lanes or [
            _Lane(*self._rates, partial(self._screen, row)) for row in range(self._channels)
        ]
        return np.array([lane.process(row) for lane, row in zip(self._lanes, samples, strict=True)])

    def flush(self) -> Samples:
        """End the stream and return what was held back. Further samples begin a new stream."""
        lanes, self._lanes = self._lanes, []
        if not lanes:
            return np.empty((self._channels, 0))
        return np.array([lane.flush() for lane in lanes])


class _Lane:
    """The resampling of one channel."""

    def __init__(
        self, from_rate: float, to_rate: float, screen: Callable[[Samples, float], bool]
    ) -> None:
        import soxr

        self._screen, self._spoilt = screen, False
        self._filter = soxr.ResampleStream(from_rate, to_rate, 1, dtype="float64", quality="HQ")
        self._ratio = to_rate / from_rate
        self._rails = Rails(self._ratio)
        self._stuck_after = max(round(STUCK_SECONDS * from_rate), RECENT + 1)
        self._received = self._given = 0
        # The latest input, of which the last AHEAD samples have yet to enter the filter.
        self._history = np.full(self._stuck_after + AHEAD, np.nan)
        # The first sample is subtracted, or an offset such as gravity would be a step to the
        # filter.
        self._offset = np.nan
        self._last = 0.0
        # The samples that bypass the filter, and their positions in the output.
        self._positions: Indices = np.empty(0, dtype=np.intp)
        self._values = np.empty(0)

    def process(self, row: Samples) -> Samples:
        signal = np.concatenate([self._history, np.where(np.abs(row) < LARGEST, row, np.nan)])
        self._history = signal[-len(self._history) :]
        first = self._stuck_after + max(AHEAD - self._received, 0)
        origin = self._received - len(self._history)
        self._received += len(row)

        steps = np.abs(np.diff(signal))
        wild = _wild(steps, first)
        tamed = signal.copy()
        tamed[wild] = (signal[wild - 1] + signal[wild + 1]) / 2
        tamed = tamed[first:-AHEAD]
        clipped = self._rails.watch(tamed, steps[first - 3 : -AHEAD], origin + first)
        stuck = _stuck(steps, self._stuck_after)[first:-AHEAD]
        spoilt = self._after_spoilt(signal, first, origin)
        lasting = first + np.flatnonzero(clipped | stuck | spoilt | np.isnan(tamed))
        self._set_aside(origin + lasting, signal[lasting], lone=False)
        self._set_aside(origin + wild, signal[wild], lone=True)

        filtered = self._filter.resample_chunk(self._bridge(tamed))
        if not np.isnan(self._offset):
            filtered = filtered + self._offset
        return self._put_back(self._rails.clamp(filtered, self._given))

    def flush(self) -> Samples:
        # Repeating the last value pushes the rest out with no step at the end.
        owed = round(self._received * self._ratio) - self._given
        rest = np.empty(0)
        while len(rest) < owed:
            rest = np.append(rest, self.process(np.full(1024, self._history[-1])))
        return rest[:owed]

    def _after_spoilt(self, signal: Samples, first: int, origin: int) -> NDArray[np.bool_]:
        """For the samples from `first` on, whether the stretch before their own was spoilt."""
        size, end = self._stuck_after, len(signal) - AHEAD
        spoilt = np.full(max(end - first, 0), self._spoilt)
        for start in range(first + -(origin + first) % size, end, size):
            self._spoilt = self._screen(signal[start - size : start], self._ratio)
            spoilt[start - first : start - first + size] = self._spoilt
        return spoilt

    def _bridge(self, row: Samples) -> Samples:
        """The filter's input: no offset, and the last good value in place of each NaN."""
        good = ~np.isnan(row)
        if np.isnan(self._offset) and good.any():
            self._offset = row[good.argmax()]
        row = row - self._offset
        if not good.all():
            row = np.append(self._last, row[good])[np.cumsum(good)]
        if len(row):
            self._last = row[-1]
        return row

    def _set_aside(self, inputs: Indices, values: Samples, lone: bool) -> None:
        if not len(inputs):
            return
        positions = np.rint(inputs * self._ratio).astype(np.intp)
        if not lone:  # When the rate goes up, one sample may stand for several.
            widths = np.maximum(np.rint((inputs + 1) * self._ratio).astype(np.intp) - positions, 1)
            within = np.arange(widths.sum()) - np.repeat(np.cumsum(widths) - widths, widths)
            positions, values = np.repeat(positions, widths) + within, np.repeat(values, widths)
        self._positions = np.append(self._positions, positions)
        self._values = np.append(self._values, values)

    def _put_back(self, output: Samples) -> Samples:
        start, self._given = self._given, self._given + len(output)
        if len(self._positions):
            due = self._positions < self._given
            places = self._positions[due] - start
            # Where several fall on one place, the maximum is the same in any order, and NaN wins.
            output[places] = -np.inf
            with np.errstate(invalid="ignore"):
                np.maximum.at(output, places, self._values[due])
            self._positions, self._values = self._positions[~due], self._values[~due]
        return output


def _wild(steps: Samples, first: int) -> Indices:
    """The indices of single-sample spikes from `first` on, given the absolute differences."""
    leap = np.minimum(steps[first - 1 : -2], steps[first:-1])
    beside = np.maximum(steps[first - 2 : -3], steps[first + 1 :])
    suspects = np.flatnonzero(leap > WILD_STEPS * beside)
    recent = steps[(first - 2 + suspects)[:, None] - np.arange(RECENT)].max(axis=1)
    wild: Indices = first + suspects[leap[suspects] > WILD_STEPS * recent]
    return wild


def _stuck(steps: Samples, count: int) -> NDArray[np.bool_]:
    """Whether each sample equals the `count` before it."""
    stuck = np.zeros(len(steps) + 1, dtype=bool)
    if np.count_nonzero(steps == 0) >= count:
        moves = np.append(0, np.cumsum(steps != 0))
        stuck[count:] = moves[count:] == moves[:-count]
    return stuck
