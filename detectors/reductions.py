"""One figure from many numbers, in forms that compile to vector instructions. For kernels."""

import math

import numpy as np

from shaftwatch.detectors.jit import kernel
from shaftwatch.detectors.tick import Floats


@kernel
def highest(values: Floats) -> float:
    """The highest of contiguous numbers, or 0 if that is more.

    Positive floats are in the order of their bits, and integers are compared many at a time.
    """
    bits, most = values.view(np.int64), 0
    for i in range(len(bits)):
        most = max(most, bits[i])
    return float(np.int64(most).view(np.float64))


@kernel
def summed_decibels(powers: Floats) -> float:
    """The sum of 10 log10 of positive powers, as the log of their product, which is quicker."""
    product, scale = 1.0, 1 / powers[0]
    for i in range(len(powers)):
        product *= powers[i] * scale
    if 1e-200 < product < 1e200:
        return 10 * (math.log10(product) + len(powers) * math.log10(powers[0]))
    return float(10 * np.log10(powers).sum())
