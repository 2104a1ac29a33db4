"""The register map: where each figure is, and how it is encoded. The addresses are public."""

import math
import struct
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from shaftwatch.config.machine import MAX_CHANNELS
from shaftwatch.config.schema import Config

KEY = "modbus"
"""The journal's key for the `Places`."""
BLOCK = 200
"""The number of registers in the machine's block, and in each accelerometer's."""
SIZE = BLOCK * (1 + MAX_CHANNELS)
UNKNOWN = 0xFFFF
"""The value of an unknown integer or an unused register. Two in a row read as a float NaN."""
PROBE = 1234.5

CONDITIONS = {"ok": 1, "warning": 2, "danger": 3}
STATES = {"stopped": 1, "transient": 2, "steady": 3}
SEVERITIES = {"fault": 1, "warning": 2, "danger": 3}
QUALITIES = {"good": 1, "clipped": 2, "bad": 3}

MACHINE = (
    (0, "uint16", "condition", "0 unknown, 1 ok, 2 warning, 3 danger"),
    (1, "uint16", "seconds", "seconds of signal since the start; 0 follows 65535"),
    (2, "uint16", "state", "0 unknown, 1 stopped, 2 transient, 3 steady"),
    (3, "uint16", "judged", "1 while the machine is held against its baseline"),
    (4, "uint16", "shelved", "the worst that is shelved: 0 nothing, 1 fault, 2 warning, 3 danger"),
    (5, "uint16", "advisory", "1 while an advisory is open"),
    (6, "uint16", "faults", "the number of faults of the monitor that are not shelved"),
    (7, "uint16", "unacknowledged", "1 while an incident waits for an acknowledgement"),
    (8, "uint16", "rpm", "the speed in whole rpm"),
    (10, "float32", "speed_rpm", "the speed"),
    (12, "float32", "change_db", "the incident's size"),
    (14, "float32", "probe", f"always {PROBE}, to check the word order"),
)
LEVELS = ("rms", "peak", "crest", "kurtosis", "velocity", "x1", "x1_phase", "x2", "x2_phase")
INDICATORS = ("rms", "velocity", "x1", "x2", "harmonics", "between_orders", "impacts", "noise")
FIRST_LEVEL, FIRST_INDICATOR, FIRST_FORCING = 2, 40, 100
MOST_FORCING = (BLOCK - FIRST_FORCING) // 8


class Register(NamedTuple):
    address: int
    """Counted from 0."""
    type: str
    channel: str | None
    name: str
    meaning: str


class Places(NamedTuple):
    """The accelerometers and the forcing orders, in the order of their registers.

    One that is removed leaves None, so that those after it stay where they are.
    """

    channels: list[str | None]
    forcing: list[str | None]


def places_for(config: Config, before: Mapping[str, Any] | None) -> Places:
    """Assign register blocks. A name keeps its place from `before`, or takes the first free one."""
    old = Places(**before) if before else Places([], [])
    channels = _placed([c.name for c in config.vibration], config.modbus.channels or old.channels)
    forcing = _placed([order.name for order in config.forcing], old.forcing)
    return Places(channels[:MAX_CHANNELS], forcing[:MOST_FORCING])


def _placed(names: Sequence[str], before: Iterable[str | None]) -> list[str | None]:
    kept = [name if name in names else None for name in before]
    new = (name for name in names if name not in kept)
    return [*(name or next(new, None) for name in kept), *new]


def register_map(places: Places) -> Iterator[Register]:
    for address, kind, name, meaning in MACHINE:
        yield Register(address, kind, None, name, meaning)
    indicators = {name: FIRST_INDICATOR + 4 * n for n, name in enumerate(INDICATORS)}
    for n, order in enumerate(places.forcing):
        if order:
            indicators[f"forcing:{order}"] = FIRST_FORCING + 8 * n
            indicators[f"sidebands:{order}"] = FIRST_FORCING + 8 * n + 4
    for number, channel in enumerate(places.channels, 1):
        if channel:
            yield from _block(BLOCK * number, channel, indicators)


def _block(start: int, channel: str, indicators: Mapping[str, int]) -> Iterator[Register]:
    yield Register(start, "uint16", channel, "quality", "0 unknown, 1 good, 2 clipped, 3 bad")
    for n, name in enumerate(LEVELS):
        yield Register(start + FIRST_LEVEL + 2 * n, "float32", channel, name, "level")
    for name, offset in indicators.items():
        at = start + offset
        yield Register(at, "float32", channel, f"{name}.value", "indicator")
        yield Register(at + 2, "float32", channel, f"{name}.expected", "the same when healthy")


Figures = dict[tuple[str | None, str], float | None]
"""Values by a register's channel and name. A missing one is unknown."""


def figures_when_stalled(seconds: float, channels: Iterable[str | None]) -> Figures:
    """The register values while the pipeline is stalled."""
    known = {"condition": 0, "seconds": int(seconds) % 2**16, "state": 0, "judged": 0}
    figures: Figures = {(None, name): value for name, value in known.items()}
    return figures | {(None, "probe"): PROBE} | {(name, "quality"): 0 for name in channels}


def figures_of(status: Mapping[str, Any], trend: Mapping[str, Any] | None) -> Figures:
    """The register values from a status and the latest `trend`, which is None if it is stale."""
    incident, rpm = status["incident"] or {}, status["speed_rpm"]
    shelved = [alarm["severity"] for alarm in status["alarms"] if alarm["shelved_until"]]
    audible = [alarm["severity"] for alarm in status["alarms"] if not alarm["shelved_until"]]
    waiting = incident and not (incident["acknowledged"] or incident["shelved_until"])
    machine = {
        "condition": CONDITIONS.get(status["condition"], 0),
        "state": STATES.get(status["state"], 0),
        "judged": not status["not_judged"],
        "shelved": max((SEVERITIES[severity] for severity in shelved), default=0),
        "advisory": bool(status.get("advisory")),
        "faults": audible.count("fault"),
        "unacknowledged": bool(waiting),
        "rpm": rpm,
        "speed_rpm": rpm,
        "change_db": None if status["not_judged"] else incident.get("change_db"),
    }
    figures: Figures = {(None, name): value for name, value in machine.items()}
    for channel, quality in status["channels"].items():
        figures[channel, "quality"] = QUALITIES.get(quality, 0)
        if trend and quality != "bad":
            figures |= {(channel, k): v for k, v in trend["channels"].get(channel, {}).items()}
            for name, indicator in trend.get("indicators", {}).get(channel, {}).items():
                figures |= {(channel, f"{name}.{k}"): indicator[k] for k in ("value", "expected")}
    return figures


def encoded(kind: str, value: float | None) -> tuple[int, ...]:
    """A value as registers, high word first. One that does not fit its type is sent as unknown."""
    if kind == "uint16":
        return (UNKNOWN if value is None or not 0 <= value <= UNKNOWN else round(value),)
    number = value if value is not None and abs(value) < 3.4e38 else math.nan
    return struct.unpack(">HH", struct.pack(">f", number))
