"""A closer look at the few ticks whose survey is odd: wild samples, jumps, flat tops and so on."""

import numpy as np
from numpy.typing import NDArray

from shaftwatch.detectors.frontend.health.survey import LARGEST, Statistics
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

FEWEST_REPEATS = 0.15
"""A smaller share of repeated samples may be chance."""
FEWEST_MOVES = 32
"""The smallest of fewer moves may be far more than the converter's step."""
LEAP = 3
"""The converter steps that a held signal moves by on average, at least."""
ENDS = 0.25
"""Counts that wrap round lie within this share of their span from either end."""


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
    """The indices of up to `MOST_REPAIRS` outliers that do not ring as an impact would."""
    distance = np.abs(raw - np.median(raw))
    furthest = np.argsort(distance)[::-1]
    for count in range(MOST_REPAIRS, 0, -1):
        rest = max(distance[furthest[count]], span / 2)
        # In an otherwise constant tick an odd sample is kept, as it shows that the sensor works.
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


def is_held(raw: Floats, seen: Statistics, step: float) -> bool:
    """Whether each value is read several times over, given the converter's step or more.

    A quiet sensor repeats itself too, but it moves by single steps. Between impacts or at a rail
    the rests are of any length, and here they are all alike.
    """
    fewest = FEWEST_REPEATS * len(raw)
    if len(raw) - seen.moves < fewest or not seen.moves or seen.travel < LEAP * step * seen.moves:
        return False
    if seen.moves < FEWEST_MOVES and abs(raw[-1] - raw[0]) < step:  # Flicker comes straight back.
        return False
    moves = np.abs(np.diff(raw))
    repeats = (moves == 0) & (raw[1:] != seen.low) & (raw[1:] != seen.high)
    if np.count_nonzero(moves) >= FEWEST_MOVES:  # A mended sample leaves a few smaller moves.
        step = np.partition(moves[moves > 0], MOST_REPAIRS)[MOST_REPAIRS]
    single_steps = int(np.count_nonzero((moves > 0) & (moves < 1.5 * step)))
    beyond_chance = np.count_nonzero(repeats) > max(fewest, 4 * (single_steps + 1))
    return bool(beyond_chance and seen.longest <= 4 * len(raw) / seen.moves + 1)


def wraps(raw: Floats, seen: Statistics) -> bool:
    """Whether the samples lie just over zero and just under one large value, and never between."""
    if seen.low * seen.high < 0:
        return False
    near, far = sorted((abs(seen.low), abs(seen.high)))
    if near > far * ENDS / 4 or far < 100 * seen.step:
        return False
    if seen.lows + seen.highs > 0.9 * len(raw):  # That is a square wave between two rails.
        return False
    shares = np.abs(raw) / far
    between = np.count_nonzero(np.abs(shares - 0.5) < 0.5 - ENDS)
    return bool(not between and np.count_nonzero(np.abs(np.diff(shares)) > 0.5) > 1)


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
