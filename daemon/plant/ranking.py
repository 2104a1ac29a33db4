"""A machine's status in a word and a sentence, and which of several is the worst."""

from shaftwatch.daemon.plant.asking import Reply

WORDS = ("danger", "warning", "no answer", "fault", "shelved", "advisory", "unknown", "ok")
"""The words for a machine's status, worst first."""
STALLED = "The daemon has stalled, so the machine is not being judged."


def is_silent(status: Reply) -> bool:
    """Whether the daemon is dead, hung or out of reach."""
    return not status["ok"] or bool(status.get("stalled"))


def word_of(status: Reply) -> str:
    """The condition, unless that would hide a fault, a shelf or an advisory."""
    if is_silent(status):
        return "no answer"
    if status["condition"] in ("danger", "warning"):
        return str(status["condition"])
    if any(not alarm.get("shelved_until") for alarm in status["alarms"]):
        return "fault"
    if status["alarms"]:
        return "shelved"
    return "advisory" if status.get("advisory") else str(status["condition"])


def label_of(status: Reply) -> str:
    """The status word for a terminal. A fault shows as UNKNOWN, as it does in `watch`."""
    return "UNKNOWN" if (word := word_of(status)) == "fault" else word.upper()


def sentence_of(status: Reply) -> str:
    if is_silent(status):
        return STALLED if status["ok"] else " ".join(status["error"].split())
    if word_of(status) != "advisory":
        return str(status["message"])
    unjudged = f" {status['message']}" if status["condition"] != "ok" else ""
    return f"{status['advisory']['message']}{unjudged}"


def rank(status: Reply) -> tuple[int, bool, str]:
    """Sorts the worst first. Among equals, those that nobody has acknowledged lead."""
    acknowledged = bool((status.get("incident") or {}).get("acknowledged"))
    return WORDS.index(word_of(status)), acknowledged, status["machine"].casefold()
