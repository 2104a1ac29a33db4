"""The standard methods that shaftwatch is compared with: see docs/validation/comparison.md.

Each takes one channel's frames, those to learn from and those to judge, and flags the latter.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from shaftwatch.config.monitoring import Alarms
from shaftwatch.detectors.tick import Floats

Flags = NDArray[np.bool_]

FRAME = 0.5
"""Seconds. The shortest learning period must give more frames than there are bands."""
BANDS = 16
THREE_SIGMA = 0.0027
BUDGET = FRAME / Alarms().false_alarm_every / 2
"""The chance for each frame of two channels that spends shaftwatch's false-alarm budget."""
PEAKS = 32
"""In a frame. SPOT wants many values, and neighbouring samples are not independent."""
LEAST_EXCESSES = 50


class Peer(NamedTuple):
    flag: Callable[[Floats, Floats], Flags]
    frames: int = 2
    """Flagged frames in a row that raise an alarm: about shaftwatch's warning delay."""


def rms_sigma(learn: Floats, judge: Floats) -> Flags:
    return np.abs(_standard_rms(learn, judge)) > 3


def rms_doubled(learn: Floats, judge: Floats) -> Flags:
    return judge.std(axis=1) > 2 * learn.std(axis=1).mean()


def hotelling(learn: Floats, judge: Floats, alpha: float) -> Flags:
    """With the limit for a new observation, which allows for the estimated mean and covariance."""
    known, n = _log_bands(learn), len(learn)
    away = _log_bands(judge) - known.mean(axis=0)
    t2 = np.sum(away * np.linalg.solve(np.cov(known.T), away.T).T, axis=1)
    scale = BANDS * (n + 1) * (n - 1) / (n * (n - BANDS))
    return t2 > scale * stats.f.isf(alpha, BANDS, n - BANDS)


def adwin(learn: Floats, judge: Floats, standardised: bool) -> Flags:
    from river.drift import ADWIN

    frames = np.vstack([learn, judge])
    unit = frames.std(axis=1) / (2 * learn.std(axis=1).mean())
    detector, flags = ADWIN(clock=1), []
    for value in (_standard_rms(learn, frames) if standardised else unit).tolist():
        detector.update(value)
        flags.append(detector.drift_detected)
    return np.array(flags[len(learn) :])


def spot(learn: Floats, judge: Floats, q: float) -> Flags:
    import libspot

    known = _peaks(learn).ravel()
    detector = libspot.Spot(q, level=min(0.98, 1 - LEAST_EXCESSES / len(known)))
    detector.fit(known.tolist())
    verdicts = [[detector.step(peak) for peak in frame] for frame in _peaks(judge).tolist()]
    return np.array([libspot.ANOMALY in frame for frame in verdicts])


def _standard_rms(learn: Floats, frames: Floats) -> Floats:
    known = learn.std(axis=1)
    return (frames.std(axis=1) - known.mean()) / known.std(ddof=1)


def _log_bands(frames: Floats) -> Floats:
    power = np.abs(np.fft.rfft(frames * np.hanning(frames.shape[1]))[:, 1:]) ** 2
    return np.log([band.sum(axis=1) for band in np.array_split(power, BANDS, axis=1)]).T


def _peaks(frames: Floats) -> Floats:
    return np.array([part.max(axis=1) for part in np.array_split(abs(frames), PEAKS, axis=1)]).T


DOUBLED = "RMS, twice the learned"
PEERS = {
    "RMS, 3σ": Peer(rms_sigma),
    DOUBLED: Peer(rms_doubled),
    "T², α = 0.0027": Peer(partial(hotelling, alpha=THREE_SIGMA)),
    "T², α from the budget": Peer(partial(hotelling, alpha=BUDGET)),
    "ADWIN, standardised": Peer(partial(adwin, standardised=True), frames=1),
    "ADWIN, unit range": Peer(partial(adwin, standardised=False), frames=1),
    "libspot, q = 1e-3": Peer(partial(spot, q=1e-3)),
    "libspot, q = 1e-8": Peer(partial(spot, q=1e-8)),
}
