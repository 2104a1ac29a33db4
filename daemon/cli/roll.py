"""`shaftwatch status` for several machines: one line for each."""

from collections import Counter
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from shaftwatch.config.errors import ShaftwatchError
from shaftwatch.config.identity import config_files
from shaftwatch.daemon.cli.options import print_json
from shaftwatch.daemon.cli.printing import plain
from shaftwatch.daemon.plant.asking import Reply, Respondent
from shaftwatch.daemon.plant.ranking import WORDS, is_silent, label_of, rank, sentence_of, word_of

AT_ONCE = 64
"""The most daemons asked in parallel, so that several hung ones cost a single timeout."""
NAGIOS = {
    "danger": (2, "CRITICAL"),
    "warning": (1, "WARNING"),
    "unknown": (3, "UNKNOWN"),
    "ok": (0, "OK"),
}
"""A plugin's exit code and state for each condition, worst first."""


def print_roll(places: Sequence[Path], as_json: bool) -> int:
    """Print the lines. The exit code is 2 if any daemon did not answer."""
    replies = _ask(places)
    _print(replies, as_json)
    return 0 if all(reply["ok"] for reply in replies) else 2


def report_to_nagios(places: Sequence[Path], as_json: bool) -> int:
    """Print the lines under a Nagios summary. The exit code follows the worst condition."""
    try:
        replies = _ask(places)
    except ShaftwatchError as error:
        replies = [{"ok": False, "machine": "shaftwatch", "error": str(error)}]
    conditions = {"unknown" if is_silent(reply) else reply["condition"] for reply in replies}
    code, state = next(NAGIOS[condition] for condition in NAGIOS if condition in conditions)
    if as_json:
        _print(replies, as_json)
        return code
    counts, worst = Counter(map(word_of, replies)), min(replies, key=rank)
    tally = ", ".join(f"{counts[word]} {word}" for word in WORDS if counts[word])
    reason = f"; {worst['machine']}: {sentence_of(worst)}" if code else ""
    for line in [plain(f"{state}: {tally}{reason}"), *_lines(replies)]:
        print(line.replace("|", "/"))  # Nagios takes what follows a bar for performance data.
    return code


def _ask(places: Sequence[Path]) -> list[Reply]:
    """Each machine's status. Named configs keep their order, and a folder's come worst first."""
    with ThreadPoolExecutor(AT_ONCE) as pool:
        replies = list(pool.map(lambda path: Respondent(path).status(), config_files(places)))
    return sorted(replies, key=rank) if any(place.is_dir() for place in places) else replies


def _print(replies: Sequence[Reply], as_json: bool) -> None:
    if as_json:
        for reply in replies:
            print_json(reply)
    else:
        print(*_lines(replies), sep="\n")


def _lines(replies: Sequence[Reply]) -> list[str]:
    width = max(len(plain(reply["machine"])) for reply in replies)
    return [
        f"{plain(reply['machine']):<{width}}  {label_of(reply):<9}  "
        + plain(sentence_of(reply) + _remarks(reply))
        for reply in replies
    ]


def _remarks(reply: Reply) -> str:
    remarks = ["a fault of the monitor"] if word_of(reply) == "fault" else []
    if signature := (reply.get("incident") or {}).get("acknowledged"):
        remarks.append(f"acknowledged by {signature['by'] or 'an operator'}")
    if "config_error" in reply:
        remarks.append("its config has a mistake")
    return f" [{'; '.join(remarks)}]" if remarks else ""
