"""Which of the known steady speeds a settled rig is at, if any."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from shaftwatch.detectors.operating.lines import Lines, Match
from shaftwatch.detectors.operating.regime import STOP_DB, Regime
from shaftwatch.detectors.tick import SPEED_TOLERANCE, Floats

SAME_SPEED = 0.8 * SPEED_TOLERANCE
"""A regime is entered closer to its speed than it is left, or a rig on the edge would flap."""
NOISE_EXPONENT = 3
"""Broadband vibration grows no faster than this power of the speed."""
ALL_THERE = 0.9

Ratios = Mapping[Regime, float]
"""The present speed over that of each regime for which it can be told."""


def nearest(ratios: Ratios) -> Regime | None:
    return min(ratios, key=lambda regime: abs(math.log(ratios[regime])), default=None)


def by_speed(ratios: Ratios) -> Regime | None:
    regime = nearest(ratios)
    return regime if regime and abs(ratios[regime] - 1) <= SAME_SPEED else None


def at_a_glance(regimes: Sequence[Regime], spectrum: Floats) -> Ratios:
    """The regimes whose plain lines are all in a spectrum, which need not be a settled one."""
    plain = [regime for regime in regimes if regime.running and not regime.lines.faint]
    seen = {regime: regime.lines.follow(spectrum) for regime in plain}
    return {regime: sight.ratio for regime, sight in seen.items() if sight.kept >= ALL_THERE}


def match(regime: Regime, lines: Lines, spectrum: Floats) -> Match:
    """Where a regime's lines are in `spectrum`, whose own lines are `lines`."""
    found = regime.lines.locate(spectrum)
    # A hunting speed smears its lines into humps, which are no sign of another steady speed.
    moved = found.ratio is not None and abs(found.ratio - 1) > SPEED_TOLERANCE
    if moved and not regime.lines.shared_with(lines, found.ratio or 1).position.size:
        return Match(None, 0.0)
    return found


def by_lines(
    matches: Mapping[Regime, Match], lines: Lines, spectrum: Floats, last: Regime | None
) -> Regime | None:
    levels = lines.levels

    def in_place(regime: Regime) -> bool:
        ratio, error = matches[regime].ratio, regime.lines.follow(spectrum).error
        return ratio is not None and abs(ratio - 1) <= SAME_SPEED + min(error, SAME_SPEED)

    def likeness(regime: Regime) -> tuple[bool, float, float]:
        distance = max(map(abs, regime.rises(levels)))
        return regime.established, round(matches[regime].found, 1), -distance

    audible = [regime for regime in matches if max(regime.rises(levels)) > -STOP_DB]
    if same := [regime for regime in audible if in_place(regime)]:
        return max(same, key=likeness)
    # With no sign of another speed, this is the last one, however unlike itself it has become.
    unexplained = lines.faint and not any(found.ratio for found in matches.values())
    return last if unexplained and last in audible and last.established else None


def excess_db(lines: Lines, ratios: Ratios) -> float:
    """How much noisier a new speed is than the nearest learned one leads us to expect."""
    known = nearest({r: ratio for r, ratio in ratios.items() if r.established and r.running})
    if not known:
        return 0.0
    explained = 20 * NOISE_EXPONENT * math.log10(max(ratios[known], 1))
    return max(float(np.nan_to_num(lines.noise - known.lines.noise).max()) - explained, 0.0)
