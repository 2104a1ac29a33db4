"""The machine in one word, and why."""

from collections.abc import Mapping
from typing import Any

from shaftwatch.daemon.pipeline.deciding.alarms import Alarms
from shaftwatch.daemon.pipeline.incident.words import named
from shaftwatch.detectors.findings import Severity

WORDS = {Severity.DANGER: "danger", Severity.WARNING: "warning", Severity.FAULT: "unknown"}


def condition(
    alarms: Alarms,
    incident: Mapping[str, Any] | None,
    verdict: Mapping[str, Any] | None,
    reason: str | None,
    advisory: Mapping[str, Any] | None = None,
) -> tuple[str, str]:
    """The word and its message. `verdict` is the baseline's, and `reason` is `not_judged`."""
    audible, shelved = alarms.audible, _shelved(alarms, incident)
    for severity, word in WORDS.items():
        if alike := [alarm for alarm in audible if alarm.severity == severity]:
            worst = min(alike, key=lambda alarm: alarm.rank)
            leads = incident and incident["severity"] == severity
            message = incident["message"] if incident and leads else worst.present["message"]
            return word, " ".join([message, *shelved])
    if reason:
        return "unknown", " ".join([f"Not judged: {reason}.", *shelved])
    changed = [f"Advisory: {advisory['message']}"] if advisory else []
    if shelved:
        return "ok", " ".join([*shelved, *changed])
    signs = verdict and verdict["suspects"] and named(verdict["suspects"])
    if changed:
        lead = f"The baseline itself shows signs of {signs}." if signs else "No sign of damage yet."
        return "ok", " ".join([lead, *changed])
    if signs:
        return "ok", f"Running like its baseline, which itself shows signs of {signs}."
    return "ok", "Running like its healthy baseline."


def _shelved(alarms: Alarms, incident: Mapping[str, Any] | None) -> list[str]:
    """A sentence or two on each thing that stands and is left out of the condition."""
    hidden = [alarm for alarm in alarms.standing.values() if alarm.id in alarms.shelves]
    sentences = []
    if incident and incident["shelved_until"]:
        sentences.append(f"A {incident['severity']} is shelved: {incident['message']}")
        hidden = [alarm for alarm in hidden if alarm.severity == Severity.FAULT]
    if hidden:
        worst = min(hidden, key=lambda alarm: alarm.rank)
        what = "A fault of the monitor" if worst.severity == Severity.FAULT else "An alarm"
        others = f" and {len(hidden) - 1} more are" if len(hidden) > 1 else " is"
        sentences.append(f"{what}{others} shelved: {worst.present['message']}")
    return sentences
