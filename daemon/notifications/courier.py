"""Delivery to one target, on a thread of its own, so that a silent server holds up nothing else."""

import logging
import math
import threading
import time
from collections.abc import Callable

from shaftwatch.daemon.notifications.backlog import Backlog
from shaftwatch.daemon.notifications.targets import DeliveryError, Target

log = logging.getLogger(__name__)

ROUND = 1.0
"""Seconds between checks for news, unless the thread is woken."""
SHORTEST_RETRY, LONGEST_RETRY = 2.0, 300.0
RETRY_SHARE = 0.2
"""The wait for the next try, as a share of the outage so far."""
HUNG = 60.0
"""Seconds after which one attempt counts as a failure. Apprise's own time limits are shorter."""


class Courier:
    """Sends a backlog to one target, and retries with a growing delay.

    `gather` fills the backlog, and `save` is called whenever that may have changed. Both run on the
    courier's thread. `cause` is why the target failed before a restart.
    """

    def __init__(
        self,
        target: Target,
        backlog: Backlog,
        gather: Callable[[], None],
        save: Callable[[], None] = lambda: None,
        cause: str | None = None,
    ) -> None:
        self.target, self.cause = target, cause
        """Why the target is at fault, once it has failed for `fault_delay`."""
        self._backlog, self._gather, self._save = backlog, gather, save
        self._failing_since: float | None = None
        self._retry_at, self._sending_since, self._tried = 0.0, math.inf, 0
        self._woken, self._stopping = threading.Event(), False
        self.thread = threading.Thread(target=self._run, name="notify", daemon=True)

    def wake(self) -> None:
        self._woken.set()

    def retarget(self, target: Target) -> None:
        """Go on with other settings, and try at once."""
        self.target, self._retry_at = target, 0.0
        self.wake()

    def stop(self) -> None:
        self._stopping = True
        self.wake()

    def trouble(self) -> str | None:
        """The fault's message while delivery fails, or else None."""
        hung = time.monotonic() > self._sending_since + HUNG
        if cause := "the server does not finish its answer" if hung else self.cause:
            return (
                f"Messages to {self.target.name} are not delivered: {cause}. They are kept, and "
                "tried again; `shaftwatch notify` sends a test."
            )
        return None

    def _run(self) -> None:
        while not self._stopping:
            self._woken.clear()
            try:
                self._round()
            except Exception:
                log.exception("notifying %s failed", self.target.name)
                self.cause = "shaftwatch has failed at it, as its log shows"
                time.sleep(HUNG)
            self._woken.wait(ROUND)

    def _round(self) -> None:
        self._gather()
        self._save()
        fresh = self._backlog.additions != self._tried
        if self._backlog and (fresh or time.monotonic() >= self._retry_at):
            self._tried = self._backlog.additions
            self._deliver()
            self._save()
        elif not self._backlog:
            self.cause = None

    def _deliver(self) -> None:
        target, message = self.target, self._backlog.message()
        self._sending_since = time.monotonic()
        try:
            target.send(message)
        except DeliveryError as error:
            self._note_failure(target, str(error))
        else:
            log.info("Sent to %s: %s", target.name, message.title)
            self._backlog.clear()
            self._failing_since = self.cause = None
        finally:
            self._sending_since = math.inf

    def _note_failure(self, target: Target, cause: str) -> None:
        now = time.monotonic()
        if self._failing_since is None:
            log.warning("A message to %s has to wait: %s.", target.name, cause)
            self._failing_since = now
        elif now >= self._failing_since + target.settings.fault_delay:
            self.cause = cause
        wait = min(max(RETRY_SHARE * (now - self._failing_since), SHORTEST_RETRY), LONGEST_RETRY)
        self._retry_at = now + wait if target is self.target else now
