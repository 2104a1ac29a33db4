"""`shaftwatch status`: what a running daemon sees."""

import argparse
from collections.abc import Iterator
from typing import Any

from shaftwatch.daemon.bus.locate import REQUEST_TIMEOUT
from shaftwatch.daemon.cli import asking, options
from shaftwatch.daemon.cli.asking import Reply
from shaftwatch.daemon.cli.roll import print_roll, report_to_nagios
from shaftwatch.daemon.cli.standing import what_stands
from shaftwatch.daemon.plant.ranking import STALLED, is_silent, label_of

BAR = 20
"""The width of a margin's bar in characters. It is full when the margin reaches its limit."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_configs(parser)
    parser.add_argument(
        "--nagios",
        action="store_true",
        help="exit with the worst condition: 0 ok, 1 warning, 2 danger, 3 unknown or no answer",
    )
    options.add_json(parser)


def run(args: argparse.Namespace) -> int:
    args.config, *others = args.configs
    if args.nagios:
        return report_to_nagios(args.configs, args.json)
    if others or args.config.is_dir():
        return print_roll(args.configs, args.json)
    return asking.ask(args, {"command": "status"}, _describe, REQUEST_TIMEOUT)


def _describe(status: Reply) -> Iterator[str]:
    message = STALLED if is_silent(status) else status["message"]
    yield f"{status['machine']}: {label_of(status)}. {message}"
    yield from what_stands(status)
    yield ""
    yield from (f"{label:<13}{text}" for label, text in _facts(status) if text)
    yield from ["", "Detectors (a margin of 1 is a change)"]
    yield from (f"  {name:<11}{_margin(found)}" for name, found in status["detectors"].items())


def _facts(status: Reply) -> Iterator[tuple[str, str | None]]:
    gaps, learning = status["gaps"], status["learning"]
    yield "State", status["state"] and status["state"] + _at(status["speed_rpm"])
    yield "Not judged", status["not_judged"]
    yield "Learning", None if learning is None else f"{learning:.0%}"
    yield "Baselines", "; ".join(map(_baseline, status["baselines"])) or "none yet"
    yield "As learned", (status.get("verdict") or {}).get("message")
    yield from (
        ("", found["evidence"]) for found in (status.get("verdict") or {}).get("suspects", ())
    )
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
