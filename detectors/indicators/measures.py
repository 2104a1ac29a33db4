"""What each indicator is. All are read from a `Survey`, as the diagnosis is.

To add one, give it an entry in `KINDS` and a value in `values`. One that is a family of spectral
lines needs only its entry and its orders in `families`.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from shaftwatch.config.machine import Forcing
from shaftwatch.config.schema import Config
from shaftwatch.detectors.diagnosis.lines import CLEAR, WANDER, amplitudes
from shaftwatch.detectors.diagnosis.spectra import BINS_PER_CELL, NOISE_CELLS, Spectrum
from shaftwatch.detectors.diagnosis.survey import SEGMENT_SECONDS, Survey
from shaftwatch.detectors.frontend.velocity import velocity_band, velocity_weights
from shaftwatch.detectors.tick import Floats


class Kind(NamedTuple):
    label: str
    """What a sentence calls it."""
    drift_db: float
    """How far it moves on a healthy machine, in ways that learning may not have met."""
    law: float
    """The power of the speed that it grows with."""
    room_db: float
    """How far it may miss that law at a speed that is not learned, for each share of speed."""


RESONANCE, POWER_LAW = 150.0, 13.0
"""A line gains 1.5 dB for each per cent on the flank of a sharp resonance. Other things may grow
with a power of the speed that is 1.5 higher than theirs. Impacts have no excuse."""

KINDS = {
    "rms": Kind("acceleration RMS", 3.5, 1.5, RESONANCE),
    "velocity": Kind("velocity RMS", 5, 1, RESONANCE),
    "x1": Kind("1X", 3.5, 2, RESONANCE),
    "x2": Kind("2X", 6, 2, RESONANCE),
    "harmonics": Kind("a harmonic of the shaft", 6, 2, POWER_LAW),
    "between_orders": Kind("a line between the shaft's harmonics", 4.5, 2, POWER_LAW),
    "lines": Kind("a line of the spectrum", 4.5, 2, RESONANCE),
    "impacts": Kind("the level of impacts", 3, 1.5, 0),
    "noise": Kind("high-frequency noise", 6, 1.5, POWER_LAW),
    "forcing": Kind("a forcing line", 6, 2, RESONANCE),
    "sidebands": Kind("a sideband of a forcing line", 6, 2, RESONANCE),
}
"""`forcing` and `sidebands` come once for each forcing order, as in `forcing:vanes`."""

ALWAYS_THERE = ("x1", "x2", "forcing")
"""Families whose line can be measured at a known place. Any other may hold nothing but noise."""

FORCING_HARMONICS = 6
GEAR_SIDEBANDS = 3.2
"""A gear's sidebands reach this many orders from its mesh."""
NOISE_BANDS = 4
IMPACT_RATES = (2.0, 500.0)
"""In Hz."""

Chosen = NDArray[np.bool_]


def kind_of(name: str) -> Kind:
    return KINDS[name.partition(":")[0]]


def values(now: Survey, row: int, config: Config, true: bool) -> dict[str, Floats]:
    """One channel's indicators. Those that need the shaft's own speed come only if it is `true`.

    Each has its value first, and then any parts by which its change is judged instead: the RMS
    without the forcing lines, which follow the load, and the noise in each of a few bands. A family
    of lines gives the peak amplitude of its highest one.
    """
    forcing = config.forcing if true else None
    band = velocity_band(config, 60 * now.shaft if true else None)
    plain, ringing = now.plain, now.envelopes.bands[0]
    hz, per_bin = plain.frequencies, 1 / (2 * NOISE_CELLS * BINS_PER_CELL)
    power, floor = plain.power[row] * per_bin, plain.floor[row] * per_bin
    bands = [part.sum() for part in np.array_split(floor[hz >= ringing.low], NOISE_BANDS)]
    envelope = now.envelopes.spectrum(ringing)
    rates, depths = _heights(envelope, row, np.array(IMPACT_RATES).mean(keepdims=True))
    depth = depths[(rates >= IMPACT_RATES[0]) & (rates <= IMPACT_RATES[1])].max()
    forced = is_forced(hz / now.shaft, 2 * plain.cell / now.shaft, forcing or ())
    squares = {
        "rms": [power.sum(), np.where(forced, floor, power).sum()],
        "velocity": [power @ velocity_weights(hz, band) / hz[1]],
        "impacts": [depth * sum(bands)],
        "noise": [sum(bands), *bands],
    }
    found = {name: np.sqrt(each) for name, each in squares.items()}
    halves = np.arange(now.shaft / 2, hz[-1], now.shaft / 2)
    places, heights = _heights(plain, row, halves)
    # 1X and 2X are measured where they must be, whether or not they stand out.
    heights[:4][1::2] = amplitudes(plain, row, places[:4][1::2], plain.cell)
    for name, chosen in families(now, places, forcing):
        if chosen.any():
            found[name] = heights[chosen].max(keepdims=True)
    return found


def change_db(value: Floats, expected: Floats | None) -> float:
    """Of two results of `values`: that of the part which has risen most."""
    if expected is None or not (value.all() and expected.all()):
        return 0.0
    return 20 * math.log10((value / expected)[min(len(value) - 1, 1) :].max())


def families(
    now: Survey, hz: Floats, forcing: Sequence[Forcing] | None
) -> Iterator[tuple[str, Chosen]]:
    """Each indicator that is a family of lines, and which of these frequencies belong to it.

    `forcing` is None where the true speed is not known.
    """
    if forcing is None:
        yield "lines", np.ones(len(hz), bool)
        return
    orders, reach = hz / now.shaft, now.plain.cell / now.shaft / 2
    whole, unforced = _near(orders, 1, reach), ~is_forced(orders, reach, forcing)
    yield "x1", whole & (orders < 1.5)
    yield "x2", whole & (np.rint(orders) == 2)
    yield "harmonics", whole & (orders > 2.5) & unforced
    yield "between_orders", ~whole & unforced
    for each in forcing:
        own = _near(orders, each.order, reach, FORCING_HARMONICS)
        yield f"forcing:{each.name}", own
        if each.order.is_integer():
            beside = _near(orders, each.order, 1 + reach, FORCING_HARMONICS)
            yield f"sidebands:{each.name}", whole & beside & ~own & (orders > 2.5)


def is_forced(orders: Floats, reach: float, forcing: Sequence[Forcing]) -> Chosen:
    """Which orders are within `reach` of what the machine's own vanes, gears and belts make."""
    forced = np.zeros(len(orders), bool)
    for each in forcing:
        for order in each.orders.values():
            forced |= _near(orders, order, reach, FORCING_HARMONICS)
        if each.mating_teeth:
            forced |= _near(orders, each.order, GEAR_SIDEBANDS, FORCING_HARMONICS)
    return forced & ~_near(orders, 1, reach, 1)


def _heights(spectrum: Spectrum, row: int, hz: Floats) -> tuple[Floats, Floats]:
    """Frequencies and amplitudes: of the noise at `hz`, and then of the clear lines.

    The noise stands in for a family that has no line, at one resolution whatever the frame's.
    """
    floor = np.interp(hz, spectrum.frequencies, spectrum.floor[row])
    noise = np.sqrt(floor / (spectrum.cell * SEGMENT_SECONDS))
    peaks, heights, beside = spectrum.peaks[row]
    clear = heights > beside * (1 + CLEAR / math.sqrt(spectrum.averages))
    return np.append(hz, peaks[clear]), np.append(noise, heights[clear])


def _near(orders: Floats, base: float, reach: float, count: float = math.inf) -> Chosen:
    """Which orders are at one of the first `count` multiples of `base`."""
    multiple = np.rint(orders / base).clip(1, count)
    near: Chosen = np.abs(orders - base * multiple) <= reach + WANDER * orders
    return near
