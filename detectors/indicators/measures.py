"""What each indicator is. All are read from a `Survey`, as the diagnosis is.

docs/architecture.md has the steps for adding one.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from shaftwatch.config.machine import Band, Forcing
from shaftwatch.config.schema import Config
from shaftwatch.detectors.diagnosis.growth import CLEAR, WANDER, amplitudes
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
    """How far it may miss that law away from a learned speed: 150 is 1.5 dB for each per cent."""


RESONANCE, POWER_LAW = 150.0, 13.0
"""A line gains 1.5 dB for each per cent on the flank of a sharp resonance. Other things may grow
with a power of the speed that is 1.5 higher than their `law`. Impacts get no such room."""

KINDS = {
    "rms": Kind("acceleration RMS", 4, 1.5, RESONANCE),
    "velocity": Kind("velocity RMS", 5, 1, RESONANCE),
    "x1": Kind("1X", 4, 2, RESONANCE),
    "x2": Kind("2X", 6, 2, RESONANCE),
    "harmonics": Kind("a harmonic of the shaft", 6, 2, POWER_LAW),
    "between_orders": Kind("a line between the shaft's harmonics", 5, 2, POWER_LAW),
    "lines": Kind("a line of the spectrum", 5, 2, RESONANCE),
    "impacts": Kind("the level of impacts", 3.5, 1.5, 0),
    "noise": Kind("high-frequency noise", 6, 1.5, POWER_LAW),
    "forcing": Kind("a forcing line", 6, 2, RESONANCE),
    "sidebands": Kind("a sideband of a forcing line", 6, 2, RESONANCE),
    "band": Kind("a band", 6, 1.5, RESONANCE),
}
"""`forcing` and `sidebands` come once for each forcing order, as in `forcing:vanes`, and `band`
once for each of the config's bands. Those are for trends and limits, and never count as changed."""

SINGLE_ORDERS = {"x1": 1, "x2": 2}
"""The indicators that are one harmonic of the shaft. `harmonics` has all the higher ones."""
ALWAYS_THERE = (*SINGLE_ORDERS, "forcing")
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


def unit_of(name: str, config: Config) -> str:
    velocities = (f"band:{band.name}" for band in config.bands if band.quantity == "velocity")
    if name == "velocity" or name in velocities:
        return "mm/s"
    return "g" if config.in_g else "raw"


def values(now: Survey, row: int, config: Config, true: bool) -> dict[str, Floats]:
    """One channel's indicators. Those that need the shaft's own speed come only if it is `true`.

    Each has its value first, and then any parts by which its change is judged instead: an overall
    level without the forcing lines, which follow the load, and the noise in each of a few bands. A
    family of lines gives the peak amplitude of its highest one.
    """
    forcing = [each for each in config.forcing if true or each.hz]
    band = velocity_band(config, 60 * now.shaft if true else None)
    plain, ringing = now.plain, now.envelopes.bands[0]
    hz, per_bin = plain.frequencies, 1 / (2 * NOISE_CELLS * BINS_PER_CELL)
    power, floor = plain.power[row] * per_bin, plain.floor[row] * per_bin
    bands = [part.sum() for part in np.array_split(floor[hz >= ringing.low], NOISE_BANDS)]
    envelope = now.envelopes.spectrum(ringing)
    rates, depths = _heights(envelope, row, np.array([np.mean(IMPACT_RATES)]))
    depth = depths[(rates >= IMPACT_RATES[0]) & (rates <= IMPACT_RATES[1])].max()
    unforced = np.where(is_forced(hz, now.shaft, 2 * plain.cell, forcing), floor, power)
    to_velocity = velocity_weights(hz, band) / hz[1]
    squares = {
        "rms": [power.sum(), unforced.sum()],
        "velocity": [power @ to_velocity, unforced @ to_velocity],
        "impacts": [depth * sum(bands)],
        "noise": [sum(bands), *bands],
    }
    for each in config.bands:
        if true or each.hz:
            squares[f"band:{each.name}"] = [power @ _band_weights(each, now)]
    found = {name: np.sqrt(each) for name, each in squares.items()}
    halves = np.arange(now.shaft / 2, hz[-1], now.shaft / 2)
    own = (each.order_at(now.shaft) * now.shaft for each in forcing)
    places, heights = _heights(plain, row, np.append(halves, [x for x in own if x < hz[-1]]))
    # Single orders are measured where they must be, whether or not they stand out.
    whole = [2 * order - 1 for order in SINGLE_ORDERS.values() if 2 * order <= len(halves)]
    heights[whole] = amplitudes(plain, row, places[whole], plain.cell)
    for name, chosen in families(now, places, forcing, true):
        if chosen.any():
            found[name] = heights[chosen].max(keepdims=True)
    return found


def change_db(value: Floats, expected: Floats | None) -> float:
    """The dB of an indicator over its expected value, or those of its part that has risen most."""
    if expected is None or not (value.all() and expected.all()):
        return 0.0
    ratios = value / expected
    return 20 * math.log10(max(ratios[1:], default=ratios[0]))


def families(
    now: Survey, hz: Floats, forcing: Sequence[Forcing], true: bool
) -> Iterator[tuple[str, Chosen]]:
    """Each indicator that is a family of lines, and which of these frequencies belong to it.

    Families may overlap. Unless the speed is `true`, only what is fixed in Hz can be told from the
    other lines.
    """
    forcing = [each for each in forcing if true or each.hz]
    orders, reach = hz / now.shaft, now.plain.cell / now.shaft / 2
    whole, unforced = (
        _near(orders, 1, reach),
        ~is_forced(hz, now.shaft, now.plain.cell / 2, forcing),
    )
    if true:
        nearest = np.rint(orders).clip(1)
        for name, multiple in SINGLE_ORDERS.items():
            yield name, whole & (nearest == multiple)
        yield "harmonics", whole & (nearest > max(SINGLE_ORDERS.values())) & unforced
        yield "between_orders", ~whole & unforced
    else:
        yield "lines", unforced
    for each in forcing:
        order = each.order_at(now.shaft)
        own = _near(orders, order, reach, FORCING_HARMONICS)
        yield f"forcing:{each.name}", own
        if each.has_sidebands:
            beside = _near(orders, order, each.ratio + reach, FORCING_HARMONICS)
            turns = _near(orders, each.ratio, reach) & (orders > 2.5 * each.ratio)
            yield f"sidebands:{each.name}", turns & beside & ~own


def is_forced(hz: Floats, shaft: float, reach_hz: float, forcing: Sequence[Forcing]) -> Chosen:
    """Which frequencies are near to what the machine's own vanes, gears and belts make."""
    orders, reach, forced = hz / shaft, reach_hz / shaft, np.zeros(len(hz), bool)
    for each in forcing:
        for order in each.orders_at(shaft).values():
            forced |= _near(orders, order, reach, FORCING_HARMONICS)
        if each.mating_teeth:
            sidebands = GEAR_SIDEBANDS * each.ratio
            forced |= _near(orders, each.order_at(shaft), sidebands, FORCING_HARMONICS)
    return forced & ~_near(orders, 1, reach, 1) if forcing else forced


def _band_weights(band: Band, now: Survey) -> Floats:
    """Weights that sum bins of power to the band's mean square. A band is at least a line wide."""
    hz, (low, high) = now.plain.frequencies, band.edges_at(now.shaft)
    inside = np.abs(hz - (low + high) / 2) <= max((high - low) / 2, 2 * now.plain.cell)
    velocity = velocity_weights(hz, (hz[1], math.inf)) / hz[1]
    return np.where(inside, velocity if band.quantity == "velocity" else 1.0, 0.0)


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
