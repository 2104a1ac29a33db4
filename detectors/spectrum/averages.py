"""The default form's per-frame loops: running averages, and their evidence against the masks.

Three averages are judged, each against masks of its own. A gross change shows in the shortest
within a second, and a faint line in the longest within ten.
"""

import numpy as np

from shaftwatch.detectors.jit import kernel
from shaftwatch.detectors.spectral.periodograms import DRIFT_DB, power_ratio
from shaftwatch.detectors.tick import Floats

FAST, MEDIUM, SLOW, PLAIN = range(4)
"""The rows of the averages.

`FAST` is the least of the last three frames, so it is over as soon as a knock is. `MEDIUM` and
`SLOW` are exponential. `PLAIN` is never judged: it follows freely, for messages and plots.
"""

WEIGHTS = (1.0, 1 / 8, 1 / 16, 1 / 4)
"""The weight of a new frame in each row: time constants of 2 s, 4 s and 1 s after the first.

By 4 s noise stays under the least change that matters, so a longer average would only be later.
"""

EQUIVALENT_FRAMES = (4.0, 2 / WEIGHTS[MEDIUM] - 1, 2 / WEIGHTS[SLOW] - 1)
"""How many frames a plain mean would need to be as steady, in its upper tail, as each."""

SLEW = 3.0
"""A frame counts for at most this many times the average it joins, so a knock adds little."""

FLOOR_NEAR, FLOOR_FAR = 5, 17
"""The noise floor's drift is measured between these distances, in bins, on both sides of a bin.

That is clear of a line there, and near enough to follow a resonance.
"""

FLOOR_ERROR = 1.1
"""Two standard errors of that measurement. A floor that seems no higher lifts no mask."""

DRIFT = power_ratio(DRIFT_DB)


def starting_at(mean: Floats) -> Floats:
    """The averages of a healthy past, followed by the last two frames."""
    return np.tile(mean, (PLAIN + 3, 1))


@kernel
def smooth(power: Floats, dead: float, out: Floats) -> None:
    """Weigh three bins much as the Hann window spreads a line over them. `out` is two shorter."""
    for i in range(len(out)):
        out[i] = (power[i] + 2 * power[i + 1] + power[i + 2]) / 4 + dead


@kernel
def absorb(power: Floats, averages: Floats) -> None:
    """Add a smoothed frame to the averages."""
    fast, plain = averages[FAST], averages[PLAIN]
    last, before = averages[PLAIN + 1], averages[PLAIN + 2]
    for i in range(len(power)):
        fast[i] = min(power[i], last[i], before[i])
        before[i] = last[i]
        last[i] = power[i]
    for i in range(len(power)):
        plain[i] += WEIGHTS[PLAIN] * (power[i] - plain[i])
    for row in (MEDIUM, SLOW):
        average, weight = averages[row], WEIGHTS[row]
        for i in range(len(power)):
            average[i] += weight * (min(power[i], SLEW * average[i]) - average[i])


@kernel
def _floor_drift(average: Floats, mean: Floats, out: Floats) -> None:
    """By what share the noise floor around each bin has risen, up to `DRIFT`.

    It is a harmonic mean, so that new lines hardly lift the floor that they are judged against.
    """
    for i in range(len(out)):
        out[i] = min(mean[i] / average[i], DRIFT)
    # Running totals, with the end bins mirrored.
    totals, last = np.zeros(len(out) + 2 * FLOOR_FAR), len(out) - 1
    for i in range(len(totals) - 1):
        totals[i + 1] = totals[i] + out[last - abs(last - abs(i + 1 - FLOOR_FAR))]
    side = FLOOR_FAR - FLOOR_NEAR
    left, right = totals[side:], totals[FLOOR_FAR + FLOOR_NEAR - 1 :]
    beyond = right[side:]
    for i in range(len(out)):
        level = 2 * side / (left[i] - totals[i] + beyond[i] - right[i])
        drifted = (level - FLOOR_ERROR) * (1 / (DRIFT - FLOOR_ERROR))
        out[i] = min(max(drifted, 0.0), 1.0) * (DRIFT - 1)


@kernel
def rises(averages: Floats, mean: Floats, noise: Floats, upper: Floats, out: Floats) -> float:
    """How far each bin has gone from `upper[-1]`, its usual level, to its masks; and the most.

    The masks are first lifted with the noise floor around them, by `DRIFT` at most, for the share
    `noise` of the bin that is not a line.
    """
    fast, medium, slow = averages[FAST], averages[MEDIUM], averages[SLOW]
    _floor_drift(slow, mean, out)
    for i in range(len(out)):
        lift, usual = 1 + out[i] * noise[i], upper[-1, i]
        out[i] = (
            max(
                (fast[i] - lift * usual) / (upper[FAST, i] - usual),
                (medium[i] - lift * usual) / (upper[MEDIUM, i] - usual),
                (slow[i] - lift * usual) / (upper[SLOW, i] - usual),
            )
            / lift
        )
    worst = 0.0
    for evidence in out:
        worst = max(worst, evidence)
    return worst


@kernel
def falls(averages: Floats, lower: Floats, out: Floats) -> float:
    """The same for falls. One low frame is no evidence, so `FAST` has no part in it."""
    medium, slow = averages[MEDIUM], averages[SLOW]
    for i in range(len(out)):
        usual = lower[-1, i]
        out[i] = max(
            (usual - medium[i]) * lower[MEDIUM, i] / ((usual - lower[MEDIUM, i]) * medium[i]),
            (usual - slow[i]) * lower[SLOW, i] / ((usual - lower[SLOW, i]) * slow[i]),
        )
    worst = 0.0
    for evidence in out:
        worst = max(worst, evidence)
    return worst
