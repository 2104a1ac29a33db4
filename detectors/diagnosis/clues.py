"""The input of the fault rules, one channel's `Clues`, and their output, a `Claim`."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from statistics import median

import numpy as np

from shaftwatch.config.machine import Bearing
from shaftwatch.config.words import in_words
from shaftwatch.detectors.diagnosis.envelope import Band
from shaftwatch.detectors.diagnosis.growth import WANDER, Line, Lines, amplitudes, find_lines
from shaftwatch.detectors.diagnosis.spectra import Spectrum
from shaftwatch.detectors.diagnosis.survey import NEAR, Survey
from shaftwatch.detectors.tick import Floats

FASTER, SLOWER = 3, 1
"""The powers of the speed by which healthy lines are taken to rise and to fall, at the worst."""
SLIGHT = 0.05
"""Lines that have gained less than this share of the channel's RMS are not worth a suspect."""
ROTOR_ORDERS = 12
FALLEN = 0.2
"""The share of the healthy lines whose fall shows what a change of load has done."""


@dataclass(frozen=True)
class Clues:
    channel: str
    shaft: float
    """The speed in Hz."""
    doubt: float
    """The share by which that may be off."""
    plain: Lines
    envelopes: dict[Band, Lines]
    """The lines of each envelope spectrum, with that of the whole band first."""
    ringing: dict[Band, float]
    """The variance in each of those bands, without the shaft's harmonics."""
    rms: float
    """The RMS up to `ROTOR_ORDERS`, so that a loud gear mesh does not dwarf the rotor's lines."""
    overall: float
    """The RMS of the whole channel."""
    kept_1x: float
    """The share of its healthy 1X that is left on the channel where it fell most; 1 at most."""
    healthy_shaft: float | None
    """The baseline's speed, if there is a baseline."""

    @property
    def compared(self) -> bool:
        """Whether the lines are those that grew. With no baseline they are all that stand out."""
        return self.healthy_shaft is not None

    def keeping(self, choose: Callable[[Lines], Lines]) -> "Clues":
        """The same clues, with the lines of every spectrum filtered by `choose`."""
        envelopes = {band: choose(lines) for band, lines in self.envelopes.items()}
        return replace(self, plain=choose(self.plain), envelopes=envelopes)

    def name(self, lines: Sequence[Line]) -> str:
        """Such as "0.5X, 1.5X and 2.5X"."""
        return in_words([f"{round(line.hz / self.shaft, 1):g}X" for line in lines])

    def growth(self, lines: Sequence[Line]) -> str:
        """Such as "2.1 times the baseline", for the highest of the lines."""
        ratio = max(line.amplitude / line.usual for line in lines)
        bound = "up to " if len(lines) > 1 else ""
        level = "the baseline" if self.compared else "the noise"
        return f"{bound}{ratio:.{1 if ratio < 10 else 0}f} times {level}"


@dataclass(frozen=True)
class Claim:
    """A fault that would explain some of the lines."""

    fault: str
    weight: float
    """How much of the channel's vibration it explains, from 0 to about 1."""
    evidence: str
    channel: str
    plot: str
    order: float
    band: Band | None = None
    surprise: float = 0
    """For a bearing, how far its lines are beyond chance."""
    level: float = 0
    """For a bearing, how loud the flaw is on this channel."""
    fits: tuple[tuple[str, Bearing], ...] = ()
    """The configured bearings that have its rate, each with the part."""
    observed: str = ""
    """For a bearing, the evidence without its conclusion."""


def gather(
    now: Survey, healthy: Sequence[Survey], names: Sequence[str], modulated: Sequence[Survey] = ()
) -> Iterator[Clues]:
    """Compare each channel of `now` with the `healthy` excerpts, passing over flat signals.

    The envelope is compared with the `modulated` excerpts instead, if there are any.
    """
    live = [row for row in range(len(names)) if np.ptp(now.samples[row]) > 0]
    usable = {row: [then for then in healthy if np.ptp(then.samples[row]) > 0] for row in live}
    kept = min([1, *(_kept_1x(now, own, row) for row, own in usable.items() if own)])
    for row, own in usable.items():
        bands = [now.envelopes.bands[0], now.envelopes.most_impulsive[row]]
        bands += [_most_grown(now, own, row)] if own else []
        yield Clues(
            channel=names[row],
            shaft=now.shaft,
            doubt=0 if now.score else NEAR,
            plain=find_lines(now.plain, row, partial(_usual_lines, now, own, row) if own else None),
            envelopes={
                band: _modulation(now, modulated or own, row, band) for band in dict.fromkeys(bands)
            },
            ringing={band: _ringing(now, row, band) for band in bands},
            rms=math.sqrt(now.plain.variance(row, 0, ROTOR_ORDERS * now.shaft)),
            overall=math.sqrt(now.plain.variance(row, 0, math.inf)),
            kept_1x=kept,
            healthy_shaft=median(then.shaft for then in own) if own else None,
        )


def _usual_lines(
    now: Survey, healthy: Sequence[Survey], row: int, hz: Floats, cell: float
) -> Floats:
    """Healthy amplitudes at `hz`, scaled to the present speed and to any rise of the noise floor.

    The result is shaped (excerpts, frequencies).
    """
    rows, rises = [], []
    for then in healthy:
        ratio = now.shaft / then.shaft
        scale = ratio ** (FASTER if ratio > 1 else SLOWER)
        # A line may keep its frequency, as hum does, or its order. The higher case is allowed.
        still, moved = amplitudes(then.plain, row, np.array([hz, hz / ratio]), cell)
        rows.append(np.maximum(still * (abs(hz / now.shaft - 1) > NEAR), scale * moved))
        rises.append(math.sqrt(np.median(_rise(now.plain, then.plain, row))) / scale)
    usual: Floats = np.array(rows) * max(1, min(rises)) * _unrest(now, healthy, row)
    return usual


def _unrest(now: Survey, healthy: Sequence[Survey], row: int) -> float:
    """The factor, 1 or more, by which healthy lines have fallen.

    A change of load lowers some lines and raises others by as much, so that much rise is allowed.
    """
    first, cell = healthy[0], now.plain.cell
    orders = find_lines(first.plain, row).clear.frequencies / first.shaft
    if len(orders) < 1 / FALLEN:
        return 1
    usual = np.min([amplitudes(s.plain, row, orders * s.shaft, cell) for s in healthy], axis=0)
    present = amplitudes(now.plain, row, orders * now.shaft, cell)
    slower = min(1, now.shaft / first.shaft) ** FASTER
    return max(1, slower * float(np.quantile(usual / present, 1 - FALLEN)))


def _modulation(now: Survey, healthy: Sequence[Survey], row: int, band: Band) -> Lines:
    """The lines that have grown in the band's envelope spectrum, compared order by order."""

    def usual(hz: Floats, cell: float) -> Floats:
        return np.array([
            amplitudes(then.envelopes.spectrum(band), row, hz * then.shaft / now.shaft, cell)
            for then in healthy
        ])  # fmt: skip

    return find_lines(now.envelopes.spectrum(band), row, usual if healthy else None)


def _ringing(now: Survey, row: int, band: Band) -> float:
    plain, hz = now.plain, now.plain.frequencies
    apart = np.abs((hz + now.shaft / 2) % now.shaft - now.shaft / 2) > 2 * plain.cell + WANDER * hz
    power = np.where(apart, plain.power[row], plain.floor[row])
    return replace(plain, power=power[None]).variance(0, *band)


def _most_grown(now: Survey, healthy: Sequence[Survey], row: int) -> Band:
    def growth(band: Band) -> float:
        usual = sum(then.plain.variance(row, *band) for then in healthy)
        return now.plain.variance(row, *band) / (usual + 1e-200)

    return max(now.envelopes.bands, key=growth)


def _kept_1x(now: Survey, healthy: Sequence[Survey], row: int) -> float:
    """1X over the lowest healthy 1X, both per speed squared; 1 if health showed no clear 1X."""

    def unbalance(one: Survey) -> float:
        line = amplitudes(one.plain, row, np.array([one.shaft]), now.plain.cell)
        return float(line[0]) / one.shaft**2

    shown = find_lines(healthy[0].plain, row).clear.at([healthy[0].shaft])
    return unbalance(now) / min(map(unbalance, healthy)) if shown else 1


def _rise(now: Spectrum, then: Spectrum, row: int) -> Floats:
    """The ratio of the two noise floors' power densities, at even steps across the spectrum."""
    hz = np.linspace(0, now.frequencies[-1], 64)
    present, usual = (np.interp(hz, s.frequencies, s.floor[row]) / s.cell for s in (now, then))
    rise: Floats = present / usual
    return rise
