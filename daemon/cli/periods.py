"""The `--since`, `--until` and `--rpm` arguments, which select stored history."""

import argparse
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta
from typing import TYPE_CHECKING

from shaftwatch.config.errors import ShaftwatchError
from shaftwatch.config.fields import to_seconds

if TYPE_CHECKING:
    from shaftwatch.daemon.web.period import Period

FORMS = "2026-03-14, '2026-03-14 09:15', or 2d"


def add_period(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--since",
        type=beginning,
        metavar="DATE",
        help=f"begin at a local time: {FORMS} (default: with the oldest that is kept)",
    )
    add_until(parser)
    parser.add_argument(
        "--rpm", metavar="LOW-HIGH", help="trend only the running in this range of speed"
    )


def add_until(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--until", type=_end, metavar="DATE", help="end at this time; a day alone is taken whole"
    )


def period_of(args: argparse.Namespace) -> "Period":
    from shaftwatch.daemon.web.period import Period, speed_range

    start = args.since.timestamp() if args.since else 0
    stop = (args.until or datetime.now(UTC)).timestamp()
    if stop < start:
        raise ShaftwatchError(
            "--until is before --since; swap them" if args.until else "--since is in the future"
        )
    try:
        return Period(start, stop, None if args.rpm is None else speed_range(args.rpm))
    except ValueError as error:
        raise ShaftwatchError(f"--rpm: {error}") from None


def beginning(text: str) -> datetime:
    return _moment(text, time.min)


def _end(text: str) -> datetime:
    return _moment(text, time.max)


def _moment(text: str, time_of_day: time) -> datetime:
    """Parse a time, which is local unless it names a zone. A date alone is given `time_of_day`."""
    with suppress(ValueError, OverflowError):
        return datetime.combine(date.fromisoformat(text), time_of_day).astimezone()
    with suppress(ValueError, OverflowError):
        return datetime.fromisoformat(text).astimezone()
    with suppress(ValueError, OverflowError):
        if text[-1:].isalpha():
            return datetime.now(UTC) - timedelta(seconds=float(str(to_seconds(text))))
    raise argparse.ArgumentTypeError(f"cannot read {text!r}; write it like {FORMS}")
