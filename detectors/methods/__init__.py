"""The papers' methods on plain arrays, shaped (samples, channels). These names are public.

Each class takes its own few parameters, is `fit` to healthy samples, and is then given more with
`update`, in blocks or whole. The arithmetic is that of the daemon's `form: published`; this folder
adds only the checks on what is given, and the joining of blocks.
"""

from shaftwatch.detectors.martingale.detection import Detection
from shaftwatch.detectors.methods.extremes import ExtremeLimits
from shaftwatch.detectors.methods.martingale import ChangeMartingale
from shaftwatch.detectors.methods.signature import RunScore, RunUpSignature
from shaftwatch.detectors.methods.spectra import SpectrumMask, WaveletLikelihood
from shaftwatch.detectors.methods.windows import Scores

__all__ = [
    "ChangeMartingale",
    "Detection",
    "ExtremeLimits",
    "RunScore",
    "RunUpSignature",
    "Scores",
    "SpectrumMask",
    "WaveletLikelihood",
]
