"""A labelled recording, opened and ready to be replayed."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from shaftwatch.acquisition.recordings import open_recording
from shaftwatch.config.document import Location, refusal
from shaftwatch.config.errors import RecordingError
from shaftwatch.config.monitoring import SHORTEST_LEARNING, Learning
from shaftwatch.config.schema import Config
from shaftwatch.daemon.offline.evaluation.labels import Labelled, Stretch, read_labels
from shaftwatch.daemon.offline.evaluation.truth import Span, Truth
from shaftwatch.daemon.offline.playback import LEARNING_SHARE, Playback, length_of, playback


@dataclass(frozen=True)
class Trial:
    name: str
    signal: Playback
    lead: float
    """The seconds of `after`. They are played first, and have negative times."""
    seconds: float
    """The length in seconds, without `after`."""
    truth: Truth
    notes: list[str]


def load_trials(
    path: Path,
    config: Config | None = None,
    learn: float | None = None,
    rate: float | None = None,
    columns: Sequence[str] | None = None,
) -> list[Trial]:
    """Read a labels file and open its recordings, so that no mistake waits for a long replay."""
    labels, document = read_labels(path)
    trials, mistakes, played = [], [], set()
    for index, entry in enumerate(labels.recordings):
        try:
            whole = open_recording([*entry.after, *entry.path], rate, columns)
            lead = length_of(open_recording(entry.after, rate, columns)) if entry.after else 0.0
            seconds = length_of(whole) - lead
            truth = _truth(entry, lead, seconds, labels.tolerance, entry.after in played)
            period = learn if learn or config else _learning_time(truth, lead, seconds)
            signal = playback(whole, config, period)
        except RecordingError as error:
            mistakes.append(document.mistake(("recordings", index), str(error)))
            continue
        for location, time in _beginnings(entry):
            if time >= seconds:
                message = f"is at {time:g} s, but the recording ends at {seconds:g} s; times are "
                message += "seconds from the start of `path`, so check them and --rate"
                mistakes.append(document.mistake(("recordings", index, *location), message))
        notes = [
            f"A stretch is labelled up to {stretch.end:g} s; it was cut at the end, {seconds:g} s."
            for stretch in (*entry.faulty, *entry.ignore)
            if stretch.end and stretch.end > seconds
        ]
        trials.append(Trial(_name(entry, path.parent), signal, lead, seconds, truth, notes))
        played.add(entry.after)
    if mistakes:
        raise refusal(path, mistakes)
    return trials


def _truth(entry: Labelled, lead: float, seconds: float, tolerance: float, again: bool) -> Truth:
    def spans(stretches: Iterable[Stretch]) -> list[Span]:
        return [Span(s.start, min(s.end or math.inf, seconds)) for s in stretches]

    # An `after` recording that several trials share is scored only once.
    repeated = [Span(-lead, 0.0)] if again and lead else []
    ignored = [*repeated, *spans(entry.ignore)]
    return Truth.of(spans(entry.faulty), ignored, entry.changes, tolerance)


def _learning_time(truth: Truth, lead: float, seconds: float) -> float:
    """The seconds to learn: as in `replay`, but at most half of the time before the first fault."""
    healthy = lead + (truth.faults[0].start if truth.faults else seconds)
    # With `after`, every trial that shares it must learn for the same time.
    wanted = lead / 2 if lead else min(LEARNING_SHARE * seconds, healthy / 2)
    return min(max(round(wanted), SHORTEST_LEARNING), Learning().seconds)


def _beginnings(entry: Labelled) -> Iterator[tuple[Location, float]]:
    for key, stretches in (("faulty", entry.faulty), ("ignore", entry.ignore)):
        yield from (((key, index), stretch.start) for index, stretch in enumerate(stretches))
    yield from ((("changes", index), time) for index, time in enumerate(entry.changes or ()))


def _name(entry: Labelled, folder: Path) -> str:
    first, *rest = entry.path
    name = str(first.relative_to(folder) if first.is_relative_to(folder) else first)
    return f"{name} and {len(rest)} more" if rest else name
