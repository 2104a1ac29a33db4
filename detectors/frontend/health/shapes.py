"""A closer look at the few ticks whose survey is odd: wild samples, jumps and flat tops."""

import numpy as np
from numpy.typing import NDArray

from shaftwatch.detectors.frontend.health.survey import LARGEST
from shaftwatch.detectors.tick import Floats

MOST_REPAIRS = 3
"""More odd samples than this in one tick are a pattern, and are left to be judged."""
WILD = 2.5
"""A wild sample lies this many times further out than all the rest: 8 sigma or so in noise."""
RINGING = 4
"""An impact has another large sample within this many, at whatever frequency it rings."""
ABRUPT = 30
"""No impact dies away by this factor from one sample to the next."""

FEWEST_TIES = 6
"""Fewer equal extremes than this in a tick may be chance."""
PILE_UP = 5
"""A rail holds this many times the samples of a level near it. A sine's crest holds under 4.9."""
NEAR_LEVELS = 16


def repaired(raw: Floats, span: float) -> Floats:
    """`raw` with its few invalid or wild samples interpolated; itself if there is none to mend.

    `span` is the range of the tick before, or zero.
    """
    invalid = ~(np.abs(raw) < LARGEST)
    if np.count_nonzero(invalid) > MOST_REPAIRS:
        return raw
    raw = _bridged(raw, np.flatnonzero(invalid))
    return _bridged(raw, _wild(raw, span))


def _wild(raw: Floats, span: float) -> NDArray[np.intp]:
    distance = np.abs(raw - np.median(raw))
    furthest = np.argsort(distance)[::-1]
    for count in range(MOST_REPAIRS, 0, -1):
        rest = max(distance[furthest[count]], span / 2)
        # Where all else is constant, an odd sample is the flicker that shows the sensor alive.
        excess = distance[furthest[count - 1]] / rest if rest else 0
        if excess > WILD:
            places = np.sort(furthest[:count])
            cut_short = places[0] == len(raw) - count
            if excess > ABRUPT or cut_short or np.all(np.diff(places) > RINGING):
                return places
    return furthest[:0]


def _bridged(raw: Floats, places: NDArray[np.intp]) -> Floats:
    if not len(places):
        return raw
    sound = np.delete(np.arange(len(raw)), places)
    mended = raw.copy()
    mended[places] = np.interp(places, sound, raw[sound])
    return mended


def ends_in_jump(raw: Floats, centre: float, span: float) -> bool:
    """Whether the signal left its range once, to one side, and had not returned by the end."""
    end = raw[-1] - centre
    if abs(end) <= WILD * span / 2:
        return False
    shares = (raw - centre) / end
    left = int(np.argmax(np.abs(shares) > 0.5))
    return bool(np.all(shares[left:] > 0.5))


def flat_topped(raw: Floats, lively: bool) -> bool:
    """Whether samples pile up at either extreme as they do at a rail, and not at a crest."""
    levels, counts = np.unique(raw, return_counts=True)
    for side in (1, -1):
        ties, *inner = counts[::side][:-1][: NEAR_LEVELS + 1]
        if ties < FEWEST_TIES or ties <= PILE_UP * max(inner, default=1):
            continue
        # A tone in step with the sample clock repeats its crest too, and flicker its step, but
        # as single samples that stand apart from the next levels.
        on_rail = raw == levels[::side][0]
        plateau = np.any(on_rail[:-2] & on_rail[1:-1] & on_rail[2:])
        if plateau or (lively and _evenly_spread(levels[::side][: NEAR_LEVELS + 1])):
            return True
    return False


def _evenly_spread(levels: Floats) -> bool:
    """Whether the outer quarter of `levels` is no more than four times as sparse as is usual."""
    gaps = np.abs(np.diff(levels))
    return len(gaps) == NEAR_LEVELS and bool(gaps[: NEAR_LEVELS // 4].mean() <= 4 * np.median(gaps))
