"""Critical speeds and their amplification factors, by modal curve fitting of a run's 1X.

Each peak of the velocity is fitted, in amplitude and phase, as one mode on a sloping background.
The amplification factor is 1 / (2 × damping ratio), which the half-power width of a slow run gives
too. A quick run lowers, widens and delays the peak, so the mode is driven through the run's own
speeds and times. A simulated rotor may have no such lag, so the settled response is tried too, and
the better fit counts.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import accumulate

import numpy as np
from scipy.optimize import least_squares
from scipy.signal import find_peaks

from shaftwatch.detectors.signature.bode import Run
from shaftwatch.detectors.signature.phasors import Phasors
from shaftwatch.detectors.tick import Floats

PROMINENCE, STANDARD_ERRORS = 0.1, 4
"""A peak stands over its surroundings by this share of its height, and by so many errors."""
SLIGHT = 0.05
"""The share of the highest velocity under which a peak is not worth naming."""
MOST_MODES = 6
DAMPING = (0.002, 0.25)
"""The damping ratios that are sought. With more there is no peak to speak of."""
REACH = 3
"""A mode is fitted over so many half-widths on either side."""
FEWEST_POINTS = 10
SURE = 0.25
"""The damping's standard error must be under this share of it."""
PASSES = 3
"""Each mode is fitted with its neighbours as they were last found."""

Response = Callable[[Run, float, float], Phasors]


@dataclass(frozen=True)
class CriticalSpeed:
    rpm: float
    amplification_factor: float
    error: float
    """The standard error of the amplification factor."""


def critical_speeds(run: Run, row: int) -> list[CriticalSpeed]:
    """The critical speeds that one channel of a run shows, slowest first."""
    modes = _peaks(run, row)
    for _ in range(PASSES):
        for mode in list(modes):
            modes.remove(mode)
            fits = [_fit(run, row, mode, modes, response) for response in (_lagging, _settled)]
            if fitted := min(fits, key=lambda fit: fit[0])[1]:
                modes.append(fitted)
    sure = (mode for mode in modes if mode.error < SURE * mode.amplification_factor)
    return sorted(sure, key=lambda mode: mode.rpm)


def _peaks(run: Run, row: int) -> list[CriticalSpeed]:
    """First guesses, from the half-power widths. The least prominent comes first."""
    vectors, error = run.smoothed(row)
    velocity, error = np.abs(vectors) / run.rpm, error / run.rpm
    least = np.maximum(PROMINENCE * velocity, STANDARD_ERRORS * error)
    highest = np.max(velocity - STANDARD_ERRORS * error)
    peaks, found = find_peaks(velocity, height=SLIGHT * highest, prominence=least, width=0)
    points = np.arange(len(velocity))
    left, right = (np.interp(found[side], points, run.rpm) for side in ("left_ips", "right_ips"))
    factors = (run.rpm[peaks] / np.abs(right - left)).clip(0.55 / DAMPING[1], 0.45 / DAMPING[0])
    order = np.argsort(found["prominences"])[-MOST_MODES:]
    return [CriticalSpeed(run.rpm[peaks[index]], factors[index], np.inf) for index in order]


def _fit(
    run: Run, row: int, guess: CriticalSpeed, others: list[CriticalSpeed], response: Response
) -> tuple[float, CriticalSpeed | None]:
    """The misfit and the mode, by variable projection: all but speed and damping is linear."""
    damping, offset = 0.5 / guess.amplification_factor, run.rpm / guess.rpm - 1
    # A mode that is passed quickly rings on, so its reach is counted in time too.
    clock = np.cumsum(run.seconds) * (2 * np.pi * guess.rpm / 60)
    since = clock - clock[np.abs(offset).argmin()]
    near = (np.abs(offset) < REACH * damping) | (np.abs(since) < REACH / damping)
    near[np.argsort(np.abs(offset))[:FEWEST_POINTS]] = True
    near &= np.abs(offset) < REACH * DAMPING[1]
    if near.sum() < FEWEST_POINTS:
        return np.inf, None
    rpm, measured = run.rpm[near], run.vectors[row, near]
    known = [rpm / guess.rpm, rpm / guess.rpm * offset[near]]
    known += [response(run, one.rpm, 0.5 / one.amplification_factor)[near] for one in others]

    def residuals(trial: Floats) -> Floats:
        shapes = np.column_stack([*known, response(run, trial[0] * guess.rpm, trial[1])[near]])
        rest = measured - shapes @ np.linalg.lstsq(shapes, measured, rcond=None)[0]
        parts: Floats = np.concatenate([rest.real, rest.imag]) / np.abs(measured).max()
        return parts

    bounds = [rpm.min() / guess.rpm, DAMPING[0]], [rpm.max() / guess.rpm, DAMPING[1]]
    start = np.clip([1, damping], *bounds)
    fit = least_squares(residuals, start, bounds=bounds, x_scale=damping, method="dogbox")
    if fit.active_mask.any():
        return fit.cost, None
    variance = 2 * fit.cost / max(len(fit.fun) - 2 * len(known) - 4, 1)
    doubt = np.sqrt(variance * np.linalg.pinv(fit.jac.T @ fit.jac)[1, 1]) / fit.x[1]
    factor = float(0.5 / fit.x[1])
    return fit.cost, CriticalSpeed(float(fit.x[0] * guess.rpm), factor, float(factor * doubt))


def _settled(run: Run, rpm: float, damping: float) -> Phasors:
    """The response of a Jeffcott rotor to unbalance."""
    ratio = run.rpm / rpm
    return np.asarray(ratio**2 / (1 - ratio**2 + 2j * damping * ratio), np.complex128)


def _lagging(run: Run, rpm: float, damping: float) -> Phasors:
    """A Jeffcott rotor's transient response to unbalance, as the mean over each point of the run.

    Seen from the shaft, the mode's vector decays towards its settled value while it turns at the
    difference of the two speeds.
    """
    ratio, settled = run.rpm / rpm, _settled(run, rpm, damping)
    pole = complex(np.sqrt(1 - damping**2), damping)
    exponent = 1j * (pole - ratio) * (2 * np.pi * rpm / 60) * run.seconds
    steps = zip(settled.tolist(), np.exp(exponent).tolist(), strict=True)
    states = accumulate(steps, lambda z, s: s[0] + (z - s[0]) * s[1], initial=settled[0])
    before = np.array(list(states))[:-1]
    response: Phasors = settled + (before - settled) * np.expm1(exponent) / exponent
    return response
