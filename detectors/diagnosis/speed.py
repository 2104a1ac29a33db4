"""Refines a roughly known speed by harmonic summation: a comb is slid over the spectra's peaks."""

import math
from typing import NamedTuple

import numpy as np

from shaftwatch.detectors.diagnosis.growth import WANDER
from shaftwatch.detectors.diagnosis.spectra import Spectrum
from shaftwatch.detectors.frontend.harmonics import ORDERS
from shaftwatch.detectors.frontend.peaks import nearest
from shaftwatch.detectors.tick import Floats

WEIGHTS = 1 / ORDERS
"""High orders place the speed finely, but a bearing's lines are easily taken for them."""
CONVINCING = 4.0
"""What a family must score to give the speed. 1X alone does so at 17 dB over the floor."""
ANCHOR = 10
"""A 1X of this many times the noise is believed over the harmonics, if they disagree."""


class Estimate(NamedTuple):
    hz: float
    score: float


def refine(plain: Spectrum, envelope: Spectrum | None, shaft: float, span: float) -> Estimate:
    """The frequency within the share `span` of `shaft` Hz whose harmonics score most.

    The score is 0 if the best lies at an end of the span, where it is no true maximum.
    """
    step = max(plain.cell / (4 * len(ORDERS)), 1e-4 * shaft)
    reach = math.ceil(span * shaft / step)
    candidates = shaft + step * np.arange(-reach, reach + 1, dtype=np.float64)
    teeth = candidates[:, None] * ORDERS
    heights = _height(plain, teeth)
    # Lines in the envelope are also the sidebands of other things, so they count for less.
    scores = (heights + _height(envelope, teeth) / 2 if envelope else heights) @ WEIGHTS
    if (highest := heights[:, 0].max()) > 2 * math.log(ANCHOR):
        scores *= (heights[:, 0] / highest) ** 2
    best = int(np.argmax(scores))
    return Estimate(float(candidates[best]), float(scores[best]) if 0 < best < 2 * reach else 0)


def _height(spectrum: Spectrum, teeth: Floats) -> Floats:
    """The log of the power over the floor of the line at each tooth, in the best channel.

    A tooth gets less the further it is from the line's centre, which is known far better than
    its width. So a clear 1X outvotes a bearing's family that runs 1 % beside the harmonics.
    """
    heights, spread = np.zeros(teeth.shape), (spectrum.cell / 2 + WANDER * teeth) / 2
    for hz, amplitude, noise in spectrum.peaks:
        if len(hz):
            index = nearest(hz, teeth)
            miss = (teeth - hz[index]) / spread
            height = 2 * np.log(amplitude / noise)[index] * np.exp(-np.minimum(miss**2, 50) / 2)
            heights = np.maximum(heights, height)
    return heights
