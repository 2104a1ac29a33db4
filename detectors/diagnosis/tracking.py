"""Computed order tracking: resampling at even steps of shaft angle, to take out a speed's wander.

It works on a stored piece of signal and keeps its whole band, which the envelope needs. The front
end's `orders` works on the stream instead, and keeps only the first dozen orders.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.fft import irfft, rfft

from shaftwatch.detectors.diagnosis.spectra import fast_length, measure
from shaftwatch.detectors.frontend.harmonics import ORDERS
from shaftwatch.detectors.tick import Floats

FRAME_TURNS = 24
"""The speed is read from frames this long, a third of a frame apart."""
FEWEST_FRAMES = 4
BATCH = 16
"""The frames that are measured together. All at once would take too much memory."""
SPAN = 0.1
"""How far from its middle the speed is followed, as a share."""
STEP = 0.001
AGILITY = 0.01
"""The most that the speed may change from one frame to the next, as a share."""
FRAMES_PER_BEND = 8
"""The polynomial that is fitted to the speeds gains a degree for every so many frames."""
OVERSAMPLING = 4
"""After upsampling by this factor, linear interpolation loses 5 % at the top of the band."""


def follow(samples: Floats, rate: float, shaft: float) -> list[Floats]:
    """Tacholess speed tracking: the ridge of the harmonics of about `shaft` Hz in a spectrogram.

    Returns a linear and a higher polynomial fit to the ridge, each in Hz at even times from end to
    end. A fit that is too nearly constant to be worth resampling is left out.
    """
    length = round(FRAME_TURNS / shaft * rate)
    starts = np.arange(0, samples.shape[1] - length + 1, max(1, length // 3))
    if len(starts) < FEWEST_FRAMES:
        return []
    speeds = shaft * np.exp(np.arange(-SPAN, SPAN + STEP / 2, STEP))
    frames = [samples[:, at : at + length] for at in starts]
    scores = [_scores(frames[n : n + BATCH], rate, speeds) for n in range(0, len(frames), BATCH)]
    path = speeds[_best_path(np.vstack(scores))]
    centres = (starts + length / 2) / samples.shape[1]
    # A polynomial of a degree much past the root of its points swings wildly between them.
    bends = min(len(starts) // FRAMES_PER_BEND, math.isqrt(2 * len(starts)))
    degrees = sorted({1, 1 + bends})
    curves = [np.polynomial.Legendre.fit(centres, path, degree) for degree in degrees]
    times = np.linspace(0, 1, 4 * len(starts))
    tracks = [curve(times).clip(speeds[0], speeds[-1]) for curve in curves]
    return [track for track in tracks if np.ptp(track) > 2 * STEP * shaft]


def smooth(course: Floats) -> list[Floats]:
    """A quadratic fit to speeds at even times, in a list that is empty if it is nearly constant."""
    times = np.linspace(-1, 1, len(course))
    track: Floats = np.vander(times, 3) @ np.polyfit(times, course, 2)
    return [track] if np.ptp(track) > 2 * STEP * track.mean() else []


def straighten(samples: Floats, track: Floats) -> Floats:
    """Resample (channels, n) at even steps of angle, as if the shaft ran at the mean of `track`.

    `track` is the speed at even times from end to end. The result has the same shape and no offset.
    """
    count = samples.shape[1]
    length = fast_length(count)
    times = np.arange(count)
    angle = np.cumsum(np.interp(times, np.linspace(0, count - 1, len(track)), track))
    at = OVERSAMPLING * np.interp(np.linspace(angle[0], angle[-1], count), angle, times)
    before = at.astype(int)
    spectra = rfft(samples - samples.mean(axis=1, keepdims=True), length)
    straight = np.empty(samples.shape)
    for row, spectrum in enumerate(spectra.astype(np.complex64)):
        # Polyphase upsampling: four short single-precision FFTs run at once in vector registers.
        dense = irfft(spectrum[:, None] * _advances(length), axis=0).ravel()
        straight[row] = dense[before] + (at - before) * (dense[before + 1] - dense[before])
    return straight


@lru_cache(2)
def _advances(length: int) -> NDArray[np.complex64]:
    """Phase ramps that advance a signal by fractions of a sample, shaped (bins, OVERSAMPLING)."""
    cycles = np.outer(np.fft.rfftfreq(length), np.arange(OVERSAMPLING) / OVERSAMPLING)
    return np.asarray(np.exp(2j * np.pi * cycles), np.complex64)


def _scores(frames: list[Floats], rate: float, speeds: Floats) -> Floats:
    """How far each speed's harmonics stand out of the floor, shaped (frames, speeds)."""
    channels, length = frames[0].shape
    spectra = measure(np.vstack(frames), rate, length / rate)
    places = np.outer(speeds, ORDERS) / spectra.frequencies[1]
    places = places[:, places[-1] < len(spectra.frequencies) - 1]
    below = places.astype(int)
    used = np.s_[:, : below.max(initial=0) + 2]
    # About the log of a line's power over the floor, and near 0 for noise.
    heights = np.log1p((spectra.power[used] / spectra.floor[used] / 3) ** 2) / 2
    heights = heights.reshape(len(frames), channels, -1).sum(axis=1)
    between = heights[:, below] + (places - below) * np.diff(heights)[:, below]
    scores: Floats = between.sum(axis=2)
    return scores


def _best_path(scores: Floats) -> list[int]:
    """The Viterbi algorithm: each frame's index of speed, with a quadratic cost on its changes."""
    reach = math.ceil(AGILITY / STEP)
    moves = np.arange(-reach, reach + 1)
    origins = (np.arange(scores.shape[1])[:, None] + moves).clip(0, scores.shape[1] - 1)
    total, steps = scores[0], []
    for row in scores[1:]:
        choices = total[origins] - 4 * (moves / reach) ** 2
        steps.append(origins[np.arange(len(row)), choices.argmax(axis=1)])
        total = choices.max(axis=1) + row
    path = [int(total.argmax())]
    for step in reversed(steps):
        path.append(int(step[path[-1]]))
    return path[::-1]
