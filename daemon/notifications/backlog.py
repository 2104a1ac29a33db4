"""The notifications that wait for one target. However many there are, they make one message."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

from shaftwatch.daemon.notifications.news import LEVELS, Message, News

KEPT_OVER = 20
"""The most items of news on closed subjects that are kept. The least severe are only counted."""
LISTED = 8
"""The most subjects listed in one message."""
WORDED = 2
"""The number of listed subjects that get their full text. The others get a headline."""


class Backlog:
    """Keeps the latest news on each subject. `state` is what `state()` gave earlier."""

    def __init__(self, state: Mapping[str, Any] | None = None) -> None:
        restored = (News(**fields) for fields in state["news"]) if state else ()
        self._news = {(news.machine, news.subject): news for news in restored}
        self._dropped: int = state["dropped"] if state else 0
        self.additions = 0

    def __bool__(self) -> bool:
        return bool(self._news)

    def add(self, news: News) -> None:
        self._news[news.machine, news.subject] = news
        self.additions += 1
        for old in [each for each in self._worst_first() if each.over][KEPT_OVER:]:
            del self._news[old.machine, old.subject]
            self._dropped += 1

    def annotate(self, machine: str, subject: str, remark: str) -> None:
        """Add a sentence to news that is still waiting."""
        if (news := self._news.get((machine, subject))) and remark not in news.text:
            self._news[machine, subject] = replace(news, text=f"{news.text} {remark}")

    def clear(self) -> None:
        self._news, self._dropped = {}, 0

    def state(self) -> dict[str, Any]:
        return {"news": [asdict(news) for news in self._news.values()], "dropped": self._dropped}

    def message(self) -> Message:
        first, *rest = ranked = self._worst_first()
        if rest:
            title = f"{first.title} (and {len(rest) + self._dropped} more)"
            parts = [
                f"{news.when}, {news.title}" + (f"\n{news.text}" if number < WORDED else "")
                for number, news in enumerate(ranked[:LISTED])
            ]
            if unlisted := len(ranked[LISTED:]) + self._dropped:
                parts.append(f"{unlisted} more are not listed.")
        else:
            title, parts = first.title, [first.text, f"{first.subject}, {first.when}"]
        body = "\n\n".join([*parts, first.link] if first.link else parts)
        return Message(title, body, "over" if first.over else first.level)

    def _worst_first(self) -> list[News]:
        """The news with open subjects first, then by severity, then the newest first."""
        return sorted(self._news.values(), key=lambda n: (n.over, LEVELS.index(n.level), -n.time))
