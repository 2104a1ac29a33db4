"""`shaftwatch status`: what a running daemon sees."""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from shaftwatch.daemon.cli import asking, options
from shaftwatch.daemon.cli.asking import Reply, local_time

PATIENCE = 10
BAR = 20
"""The width of a margin's bar, which is full where an alarm begins."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_config(parser)
    options.add_json(parser)


def run(args: argparse.Namespace) -> int:
    return asking.ask(args, {"command": "status"}, _describe, PATIENCE)


def _describe(status: Reply) -> Iterator[str]:
    yield f"{status['machine']}: {status['condition'].upper()}. {status['message']}"
    yield ""
    yield from (f"{label:<13}{text}" for label, text in _facts(status) if text)
    yield from ["", "Detectors (an alarm begins at a margin of 1)"]
    yield from (f"  {name:<11}{_margin(found)}" for name, found in status["detectors"].items())
    yield from ["", "Alarms" if status["alarms"] else "No alarm stands."]
    for alarm in status["alarms"]:
        yield f"  {alarm['id']}  ({'; '.join(_remarks(alarm))})"
        yield f"      {alarm['message']}"
        for suspect in alarm.get("suspects", ()):
            yield f"      Perhaps {suspect['fault'].replace('_', ' ')}: {suspect['evidence']}"
    if captures := sorted({alarm["capture"] for alarm in status["alarms"] if "capture" in alarm}):
        yield from ["", "Their waveforms"]
        yield from (f"  {Path(status['state_dir'], 'captures', name)}" for name in captures)
    if status["shelves"]:
        yield from ["", "Shelved"]
        for shelf in status["shelves"]:
            yield f"  {shelf['id']}  (until {local_time(shelf['until'])}{_signed(shelf)})"


def _facts(status: Reply) -> Iterator[tuple[str, str | None]]:
    gaps, learning = status["gaps"], status["learning"]
    yield "State", status["state"] and status["state"] + _at(status["speed_rpm"])
    yield "Not judged", status["not_judged"]
    yield "Learning", None if learning is None else f"{learning:.0%}"
    yield "Baselines", "; ".join(map(_baseline, status["baselines"])) or "none yet"
    yield "Channels", ", ".join(f"{name} {grade}" for name, grade in status["channels"].items())
    lost = f"{gaps['count']} gap(s) of {gaps['seconds']:.1f} s in all"
    yield "Signal", f"{status['t']:.0f} s, with {lost if gaps['count'] else 'no gaps'}"
    yield "Page", status["url"]
    yield "State folder", status["state_dir"]
    yield "Restart for", ", ".join(status["needs_restart"])


def _at(rpm: float | None) -> str:
    return f" at {rpm:.0f} rpm" if rpm else ""


def _baseline(baseline: dict[str, Any]) -> str:
    notes = ("" if baseline["complete"] else " so far") + (", in use" if baseline["in_use"] else "")
    return f"{baseline['seconds']:.0f} s{_at(baseline['speed_rpm'])}{notes}"


def _margin(detector: dict[str, Any]) -> str:
    if (margin := detector["margin"]) is None:
        return f"not judging: {detector['not_judging']}"
    filled = round(BAR * min(max(margin, 0), 1))
    behind = f"  ({detector['lag']:.0f} s behind)" if detector["lag"] >= 1 else ""
    return f"[{'#' * filled:.<{BAR}}] {margin:.2f}{behind}"


def _remarks(alarm: dict[str, Any]) -> Iterator[str]:
    yield f"since {local_time(alarm['since'])}"
    if alarm["acknowledged"]:
        yield f"acknowledged{_signed(alarm['acknowledged'])}"
    elif alarm["latched"]:
        yield "stands until acknowledged"
    if alarm["shelved_until"]:
        yield "shelved"


def _signed(act: dict[str, Any]) -> str:
    by = f" by {act['by']}" if act["by"] else ""
    return by + (f': "{act["comment"]}"' if act["comment"] else "")
