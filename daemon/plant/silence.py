"""Messages about daemons that do not answer, since a dead one cannot tell of itself.

They go to the targets of the machine's own config. Machines that share a URL share a courier, so
that a whole plant falling silent makes one message.
"""

import logging
import time
from collections import deque
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from shaftwatch.config.errors import ConfigError
from shaftwatch.config.identity import Identity
from shaftwatch.daemon.notifications.backlog import Backlog
from shaftwatch.daemon.notifications.news import News
from shaftwatch.daemon.plant.board import Board
from shaftwatch.daemon.plant.poller import PERIOD, Sighting
from shaftwatch.daemon.plant.ranking import sentence_of, word_of

if TYPE_CHECKING:
    from shaftwatch.daemon.notifications.targets import Target

log = logging.getLogger(__name__)

SUBJECT = "overview"
GATHER = 2 * PERIOD
"""Seconds to wait for other silent daemons before sending, as they are not polled together."""
LONGEST_GATHER = 30.0
REREAD_EVERY = 10.0
"""Seconds between checks of whether a failing URL is still in a config."""


class _Line:
    """The queue and the courier for one URL."""

    def __init__(self, target: "Target") -> None:
        from shaftwatch.daemon.notifications.courier import Courier

        self._backlog, self._inbox = Backlog(), deque[News]()
        self._due = self._latest = 0.0
        self.configs: set[Path] = set()
        self.courier = Courier(target, self._backlog, self._gather)
        self.courier.thread.start()

    def post(self, news: News) -> None:
        now = time.monotonic()
        if not self._inbox:
            self._latest = now + LONGEST_GATHER
        self._due = min(now + GATHER, self._latest)
        self._inbox.append(news)

    def _gather(self) -> None:
        while self._inbox and time.monotonic() >= self._due:
            self._backlog.add(self._inbox.popleft())


@dataclass
class _Outage:
    """A period in which one machine's daemon does not answer."""

    identity: Identity
    targets: list["Target"]
    told: set[str] = field(default_factory=set)
    """The URLs that have been notified of it."""


class Silences:
    """Notifies each machine's targets when its daemon stops answering, and when it answers again.

    `link` is the overview's own address. Apprise is loaded only once a daemon is silent.
    """

    def __init__(self, board: Board, link: str) -> None:
        self._board, self._link = board, link
        self._outages: dict[Path, _Outage] = {}
        self._lines: dict[str, _Line] = {}
        self._reread_at = 0.0

    def review(self) -> None:
        sightings = self._board.sightings()
        self._outages = {path: each for path, each in self._outages.items() if path in sightings}
        for path, sighting in sightings.items():
            if sighting.silent_since is not None:
                self._follow(self._outage(path), sighting, time.monotonic() - sighting.silent_since)
            elif outage := self._outages.pop(path, None):
                for url in outage.told:
                    self._lines[url].post(self._news(sighting))
        if time.monotonic() > self._reread_at:
            self._reread_at = time.monotonic() + REREAD_EVERY
            for url in [url for url, line in self._lines.items() if line.courier.trouble()]:
                self._drop_if_unused(url)

    def troubles(self) -> list[str]:
        """A sentence for each URL that cannot be reached. Any thread may call it."""
        return [text for line in [*self._lines.values()] if (text := line.courier.trouble())]

    def _drop_if_unused(self, url: str) -> None:
        """Drop a failing URL that no config lists any more, and take up its replacement."""
        identities, line = self._board.identities, self._lines[url]
        now = {path: _targets(identities[path]) for path in line.configs & identities.keys()}
        for path in now.keys() & self._outages.keys():
            self._outages[path].targets = now[path]
        if all(target.url != url for targets in now.values() for target in targets):
            self._lines.pop(url).courier.stop()
            for outage in self._outages.values():
                outage.told.discard(url)

    def _outage(self, path: Path) -> _Outage:
        identity, known = self._board.identities[path], self._outages.get(path)
        if not known or known.identity is not identity:
            known = _Outage(identity, _targets(identity), known.told if known else set())
            self._outages[path] = known
        return known

    def _follow(self, outage: _Outage, sighting: Sighting, seconds: float) -> None:
        for target in outage.targets:
            if target.url not in outage.told and seconds >= target.settings.fault_delay:
                outage.told.add(target.url)
                if target.url not in self._lines:
                    self._lines[target.url] = _Line(target)
                self._lines[target.url].configs.add(outage.identity.path)
                self._lines[target.url].post(self._news(sighting))

    def _news(self, sighting: Sighting) -> News:
        status, last, over = sighting.status, sighting.last_answer, sighting.silent_since is None
        if over:
            headline, text = "the daemon answers again", sentence_of(status)
        else:
            before = f" It was last seen as: {word_of(last)}." if last else ""
            headline = "NO ANSWER from the daemon"
            text = f"The machine is not being watched.{before}\n{sentence_of(status)}"
        return News(
            status["machine"], SUBJECT, "fault", headline, text, time.time(), over, self._link
        )


def _targets(identity: Identity) -> list["Target"]:
    """A config's targets for faults. A broken one is skipped, as it may be the outage's cause."""
    targets = []
    for entry in identity.notify:
        if "fault" in entry.send:
            from shaftwatch.daemon.notifications.targets import load_targets

            try:
                targets += load_targets([entry])
            except ConfigError as error:
                log.error("a target in %s cannot be told of its silence: %s", identity.path, error)
    return targets
