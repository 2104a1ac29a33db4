"""The healthy spectra that a diagnosis is held against."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from shaftwatch.config.errors import LearningError
from shaftwatch.detectors.diagnosis.spectra import (
    SEGMENT_SECONDS,
    SHORTEST_SECONDS,
    Spectra,
    Spectrum,
    measure,
)
from shaftwatch.detectors.model import Healthy, Model
from shaftwatch.detectors.tick import Floats


@dataclass(frozen=True, eq=False)
class Reference(Model):
    """The fields of `Spectra`, laid flat for storage."""

    plain: Floats
    envelope: Floats
    ringing: Floats
    cell: float
    averages: float

    @classmethod
    def fit(cls, healthy: Healthy) -> Self:
        lengths = [stretch.shape[1] for stretch in healthy.stretches] or [0]
        # Segments that fit into at least half of the stretches.
        seconds = min(SEGMENT_SECONDS, float(np.median(lengths)) / healthy.rate)
        if seconds < SHORTEST_SECONDS:
            raise LearningError(f"a baseline for diagnosis needs at least {SHORTEST_SECONDS} s")
        spectra = measure(healthy, healthy.rate, seconds)
        plain = spectra.plain
        return cls(plain.power, spectra.envelope.power, spectra.ringing, plain.cell, plain.averages)

    @cached_property
    def spectra(self) -> Spectra:
        return Spectra(
            Spectrum(self.plain, self.cell, self.averages),
            Spectrum(self.envelope, self.cell, self.averages),
            self.ringing,
        )
