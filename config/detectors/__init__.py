"""The `detectors:` section."""

from shaftwatch.config.detectors.extremes import ExtremesSettings
from shaftwatch.config.detectors.levels import LevelsSettings
from shaftwatch.config.detectors.martingale import MartingaleSettings
from shaftwatch.config.detectors.signature import SignatureSettings
from shaftwatch.config.detectors.spectrum import SpectrumSettings
from shaftwatch.config.detectors.wavelet import WaveletSettings
from shaftwatch.config.fields import Section


class Detectors(Section):
    """The defaults are meant to be left alone. Every detector has the key `enabled`, which is
    `true` by default; `false` turns it off."""

    martingale: MartingaleSettings = MartingaleSettings()
    extremes: ExtremesSettings = ExtremesSettings()
    spectrum: SpectrumSettings = SpectrumSettings()
    wavelet: WaveletSettings = WaveletSettings()
    signature: SignatureSettings = SignatureSettings()
    levels: LevelsSettings = LevelsSettings()
