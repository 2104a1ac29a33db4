"""Harmonic summation: the speed whose first twelve orders best explain a frame's peaks, if any."""

import numpy as np

from shaftwatch.detectors.frontend.peaks import Peaks, nearest
from shaftwatch.detectors.tick import Floats

ORDERS = np.arange(1.0, 13.0)
WEIGHTS = ORDERS**-0.5
"""Higher orders weigh less, or half the true speed would score as well with the same lines."""
TALLEST_DB = 30.0
"""Heights are capped at this, so that one huge line cannot outweigh a family of harmonics."""
NOMINAL_SPAN = 0.06
"""A nameplate's speed may be this far from the true one."""
NEAR_BONUS = 1.3
"""The factor on the score of a speed within that span."""
FAR_SHARES = (0.2, 2.2)
"""The shares of the nominal speed that are considered."""
USUAL_HZ = (4.0, 100.0)
"""With no nominal speed, 240 to 6000 rpm are considered."""
CLEAR_LEAD = 1.15
"""The best speed must score this many times as much as any other."""


def shaft_speed(peaks: Peaks, nominal: float | None, lowest_only: bool = True) -> float | None:
    """The shaft's speed, or None if it is in doubt. It and `nominal` are in turns a second.

    Lines at the mains' harmonics count only for a speed near `nominal`. With `lowest_only`, a
    speed far from `nominal` must be the lowest line of all.
    """
    if nominal:
        near = _candidates(peaks, nominal * (1 - NOMINAL_SPAN), nominal * (1 + NOMINAL_SPAN))
        span = nominal * FAR_SHARES[0], nominal * FAR_SHARES[1]
    else:
        near, span = np.empty(0), USUAL_HZ
    machine = peaks.where(~peaks.hum)
    far = _candidates(machine, *span)
    speeds = np.concatenate([near, far])
    if not len(speeds):
        return None
    heights = np.concatenate([_heights(peaks, near), _heights(machine, far)])
    scores = heights @ WEIGHTS
    scores[: len(near)] *= NEAR_BONUS
    # With lines at only every second or third order, the speed is twice or three times as high.
    scores[np.gcd.reduce((heights > 0) * ORDERS.astype(int), axis=1) > 1] = 0
    best = int(scores.argmax())
    speed, found = float(speeds[best]), heights[best] > 0
    rivals = scores[np.abs(speeds / speed - 1) > NOMINAL_SPAN]
    if scores[best] <= CLEAR_LEAD * rivals.max(initial=0):
        return None
    if best < len(near):
        convincing = found[0] or found.sum() >= 2
    else:
        # Away from what was expected, 1X must be the lowest line, or a lower one might be it.
        lowest = found[0] and (machine.hz[0] > speed - peaks.cell or not lowest_only)
        leader = machine.hz[(machine.power / machine.hz**2).argmax()]
        leads = abs(leader - speed) < peaks.cell  # It is the highest in velocity.
        convincing = lowest and found.sum() >= 3 - leads and (leads or nominal)
    return speed if convincing else None


def _candidates(peaks: Peaks, lowest: float, highest: float) -> Floats:
    speeds = (peaks.hz[:, None] / ORDERS).ravel()
    return speeds[(speeds >= lowest) & (speeds <= highest)]


def _heights(peaks: Peaks, speeds: Floats) -> Floats:
    """The dB of the line at each order of each speed, less as it lies further from its place."""
    if not len(speeds):
        return np.empty((0, len(ORDERS)))
    places = speeds[:, None] * ORDERS
    index = nearest(peaks.hz, places)
    miss = (places - peaks.hz[index]) / (0.4 * peaks.cell + 0.002 * places)
    return np.minimum(peaks.db[index], TALLEST_DB) * np.maximum(1 - miss**2, 0)
