"""The Python client: each event once and in order, across restarts of either side.

```python
with Client("tcp://127.0.0.1:5556", topics=["alarm/"]) as client:
    for item in client:
        print(item.message if isinstance(item, Notice) else item["message"])
```
"""

from __future__ import annotations

import queue
import threading
from collections.abc import Iterable, Iterator
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Self

from shaftwatch.config.errors import BusError
from shaftwatch.daemon.bus.address import address, control_address, events_address
from shaftwatch.daemon.bus.follower import Follower, Notice
from shaftwatch.daemon.bus.keys import ClientKeys
from shaftwatch.daemon.events import Event, topic

if TYPE_CHECKING:
    from shaftwatch.config.schema import Config

__all__ = ["Client", "Event", "Notice", "Remote"]

READ_AHEAD = 1000
"""Events held for a slow reader. The journal keeps the rest."""
POLL_INTERVAL = 0.25
"""Seconds between a waiting thread's checks of whether to stop."""


@dataclass(frozen=True)
class Remote:
    """An events endpoint behind CURVE."""

    endpoint: str
    key: Path | str
    """This client's `.key_secret` file."""
    server_key: Path | str
    """The daemon's `.key` file."""


class Client:
    """Follows daemons, each given by its config or its events endpoint, until it is closed.

    `topics` are prefixes; with none, every event comes. `since` is the last `seq` already had.
    Without it the client begins with what stands at present, marked `"standing": true`.
    """

    def __init__(
        self, *daemons: Config | Remote | str, topics: Iterable[str] = (), since: int | None = None
    ) -> None:
        if not daemons:
            raise BusError("name a daemon to follow, by its config or its events endpoint")
        self._topics = ((topics,) if isinstance(topics, str) else tuple(topics)) or ("",)
        self._items: queue.Queue[Event | Notice | Exception] = queue.Queue(READ_AHEAD)
        self._closed = False
        try:
            for daemon in daemons:
                follower = _follower(daemon, since)
                threading.Thread(target=self._run, args=[follower], daemon=True).start()
        except BusError:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __iter__(self) -> Iterator[Event | Notice]:
        while not self._closed:
            if item := self.get(POLL_INTERVAL):
                yield item

    def get(self, timeout: float) -> Event | Notice | None:
        """The next event or notice, or None if there is none within `timeout` seconds."""
        try:
            item = self._items.get(timeout=timeout)
        except queue.Empty:
            return None
        if isinstance(item, Exception):
            raise item
        return item

    def close(self) -> None:
        """Stop following. Any thread may call it, and iteration then ends."""
        self._closed = True

    def _run(self, follower: Follower) -> None:
        with closing(follower):
            try:
                while not self._closed:
                    for item in follower.poll(POLL_INTERVAL):
                        if self._closed:
                            return
                        if isinstance(item, Notice) or topic(item).startswith(self._topics):
                            self._put(item)
            except Exception as error:  # The reader must not wait for ever on a dead thread.
                self._put(error)

    def _put(self, item: Event | Notice | Exception) -> None:
        while not self._closed:
            with suppress(queue.Full):
                self._items.put(item, timeout=POLL_INTERVAL)
                return


def _follower(daemon: Config | Remote | str, since: int | None) -> Follower:
    if isinstance(daemon, str):
        return Follower(address(daemon), None, None, since)
    if isinstance(daemon, Remote):
        keys = ClientKeys.load(Path(daemon.key), Path(daemon.server_key))
        return Follower(address(daemon.endpoint, keys), None, None, since)
    return Follower(events_address(daemon), control_address(daemon), daemon.machine, since)
