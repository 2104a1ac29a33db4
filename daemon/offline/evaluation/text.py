"""An evaluation as lines for people to read."""

from collections.abc import Iterator, Mapping
from typing import Any

Figures = Mapping[str, Any]

HEADER = ("", "AUC", "sensitivity", "specificity", "caught", "delay", "false alarms", "per hour")


def lines(result: Figures) -> Iterator[str]:
    """The lines of the summary. File and channel names in them are not escaped."""
    for recording in result["recordings"]:
        yield from _recording(recording)
        yield ""
    scored = {**result["detectors"], "overall": result["overall"]}
    rows = [HEADER, *(_row(name, figures) for name, figures in scored.items())]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for name, *cells in rows:
        yield "  ".join([name.ljust(widths[0]), *map(str.rjust, cells, widths[1:])])
    if changes := result["changes"]:
        yield ""
        yield (
            f"Changes: precision {_share(changes['precision'])}, recall "
            f"{_share(changes['recall'])}, F1 {_share(changes['f1'])}, delay {_delay(changes)} "
            f"({changes['found']} found, {changes['missed']} missed, {changes['false']} false, "
            f"{changes['not_judged']} not judged)"
        )
    if estimate := result.get("k_estimate"):
        yield (
            f"K = {estimate['k']:g} for the published martingale, from the threshold "
            f"{estimate['threshold']:g}, at which recall is {_share(estimate['recall'])}"
        )
    elif "k_estimate" in result:
        yield "K cannot be estimated: no threshold finds labelled changes and nothing else"


def _recording(recording: Figures) -> Iterator[str]:
    time = recording["time"]
    yield f"{recording['name']}: {recording['seconds']:g} s, learning on {recording['learn']:g} s"
    for label in ("healthy", "faulty"):
        if time[label]:
            yield f"  {label}: " + ", ".join(f"{n} s {use}" for use, n in time[label].items())
    if time["ignored"]:
        yield f"  ignored: {time['ignored']} s"
    for fault in recording["faults"]:
        outcome = "missed" if fault["delay"] is None else f"caught after {fault['delay']:.2f} s"
        yield f"  fault from {fault['start']:g} to {fault['end']:g} s: {outcome}"
    for alarm in recording["false_alarms"]:
        yield f"  false alarm at {alarm['t']:g} s from {alarm['detector']}: {alarm['message']}"
    yield from (f"  note: {note}" for note in recording["notes"])


def _row(name: str, figures: Figures) -> tuple[str, ...]:
    rate = figures["false_alarms_per_hour"]
    return (
        name,
        *(_share(figures[key]) for key in ("auc", "sensitivity", "specificity")),
        f"{figures['caught']} of {figures['faults']}",
        _delay(figures),
        str(figures["false_alarms"]),
        "-" if rate is None else f"{rate:.3g}",
    )


def _share(share: float | None) -> str:
    return "-" if share is None else f"{share:.3f}"


def _delay(figures: Figures) -> str:
    return f"{figures['delay']['median']:.2f} s" if figures["delay"] else "-"
