"""`shaftwatch check --probe`: read the source for a few seconds and say what it gives."""

from typing import Any

import numpy as np

from shaftwatch.acquisition.ring import Chunk
from shaftwatch.acquisition.tap import POLL, Tap
from shaftwatch.config.machine import WHOLE_MACHINE
from shaftwatch.config.schema import Config
from shaftwatch.daemon.cli.options import print_json
from shaftwatch.daemon.cli.printing import plain, say
from shaftwatch.detectors.frontend.health.checkup import Checkup
from shaftwatch.detectors.frontend.health.screen import Screen
from shaftwatch.detectors.frontend.meter import process_value
from shaftwatch.detectors.frontend.tachometer import Tachometer
from shaftwatch.detectors.tick import tick_length

SECONDS = 5.5
"""Long enough to tell a board at 4000 Hz from one at 4096 Hz."""
UNBROKEN = "Expected an eighth of a second of unbroken samples, but none came."


def probe(config: Config, as_json: bool) -> int:
    """Print the report. Return 1 if it shows a problem, and raise if no sample comes at all."""
    with Tap(config, (lambda _: None) if as_json else say, Screen(config)) as tap:
        ticks = _listen(tap, config.sample_rate)
        stats = tap.feed.stats()
    troubles = dict(tap.troubles) | ({} if ticks else {WHOLE_MACHINE: UNBROKEN})
    found: dict[str, dict[str, Any]] = {}
    for describe in (_accelerometers, _tachometer, _process_values) if ticks else ():
        found |= describe(config, ticks)
    channels = []
    for channel in config.channels:
        entry = {"name": channel.name, "role": channel.role, "rms": None, "problem": None}
        entry |= found.get(channel.name, {})
        entry["problem"] = troubles.pop(channel.name, entry["problem"])
        channels.append(entry | {"rate": stats.real_rate or stats.source_rate})
    report = {
        "ok": not troubles and not any(entry["problem"] for entry in channels),
        "rate": stats.source_rate,
        "real_rate": stats.real_rate,
        "sample_rate": config.sample_rate,
        "unit": "g" if config.in_g else None,
        "gaps": sum(tick.lost > 0 for tick in ticks),
        "channels": channels,
        "problems": list(troubles.values()),
    }
    (print_json if as_json else _print_report)(report)
    return 0 if report["ok"] else 1


def _listen(tap: Tap, rate: float) -> list[Chunk]:
    ticks: list[Chunk] = []
    position, end, length = tap.start, tap.start + SECONDS * rate, tick_length(rate)
    while position < end:
        over = tap.feed.ended or tap.ring.head >= end + length
        if tick := tap.ring.read(position, length, POLL):
            ticks.append(tick)
            position = tick.start + length
        elif over:
            break
    return ticks


def _accelerometers(config: Config, ticks: list[Chunk]) -> dict[str, dict[str, Any]]:
    found = {}
    for channel in config.vibration:
        checkup = Checkup(channel, config.sample_rate, config.shaft.rpm)
        pieces = [(tick.samples[config.channels.index(channel)], not tick.lost) for tick in ticks]
        cleaned = np.concatenate([checkup.take(raw, joined) for raw, joined in pieces])
        finite = np.concatenate([raw[np.isfinite(raw)] for raw, _ in pieces])
        found[channel.name] = {
            "rms": float(np.sqrt(np.mean(cleaned**2))),
            "peak": float(np.abs(cleaned).max()),
            "offset": float(np.median(finite)) if len(finite) else None,
            "problem": checkup.problem(),
            "note": checkup.note(),
        }
    return found


def _tachometer(config: Config, ticks: list[Chunk]) -> dict[str, dict[str, Any]]:
    if (channel := config.tachometer) is None:
        return {}
    row = config.channels.index(channel)
    tachometer = Tachometer(config.sample_rate, channel.pulses_per_turn)
    rotations = [tachometer.update(tick.samples[row], tick.start, not tick.lost) for tick in ticks]
    return {channel.name: {"speed_rpm": rotations[-1].rpm}}


def _process_values(config: Config, ticks: list[Chunk]) -> dict[str, dict[str, Any]]:
    """What the `speed` and `load` channels read at the end."""
    found: dict[str, dict[str, Any]] = {}
    for row, channel in enumerate(config.channels):
        if channel.role in ("speed", "load"):
            value = process_value(ticks[-1].samples[row])
            problem = f"{channel.name} gives no numbers: check its transmitter and its cable."
            found[channel.name] = {"problem": problem} if value is None else {"value": value}
    return found


def _print_report(report: dict[str, Any]) -> None:
    rate = f"Rate: {report['rate']:.6g} Hz"
    if report["real_rate"]:
        rate += f", measured {report['real_rate']:.0f} Hz"
    if report["rate"] != report["sample_rate"]:
        rate += f", resampled to {report['sample_rate']:g} Hz"
    print(f"{rate}. Gaps: {report['gaps']}. Levels are in {report['unit'] or 'raw units'}.")
    names = [plain(entry["name"]) for entry in report["channels"]]
    width = max(map(len, ["channel", *names]))
    print(f"\n{'channel':<{width}} {'RMS':>10} {'peak':>10} {'offset':>10}  health")
    for name, entry in zip(names, report["channels"], strict=True):
        levels = (entry.get(key) for key in ("rms", "peak", "offset"))
        figures = " ".join("-".rjust(10) if x is None else f"{x:10.4g}" for x in levels)
        print(f"{name:<{width}} {figures}  {plain(_health(entry))}")
    for problem in report["problems"]:
        print(f"\n{plain(problem)}")


def _health(entry: dict[str, Any]) -> str:
    if entry["problem"]:
        return str(entry["problem"])
    if entry.get("note"):
        return f"usable. {entry['note']}"
    if "speed_rpm" in entry:
        rpm = entry["speed_rpm"]
        return f"ok, {rpm:.0f} rpm" if rpm else "no pulses, which is right only if the rig is still"
    if "value" in entry:
        return f"ok, {entry['value']:.5g}" + (" rpm" if entry["role"] == "speed" else "")
    return "not seen" if entry["rms"] is None else "ok"
