"""What is kept of learning: healthy signal with its speed and load, and no model of it.

The signal is the record, and models are fitted to it at every start. So a change of settings, or a
later release with a better method, needs no new learning period.
"""

from dataclasses import dataclass

from shaftwatch.config.errors import RefusedError
from shaftwatch.detectors.model import Arrays, Healthy


@dataclass(frozen=True, eq=False)
class Baseline:
    """One learning period: the first, that of a further speed, or that of accepted running."""

    key: int
    rpm: float | None
    """Its usual speed, if that is known."""
    running: bool
    """False while it could be the rig switched off."""
    seconds: float
    """The steady running that was seen, of which `healthy` may be a part."""
    healthy: Healthy
    accepted: bool = False
    """An operator asked for it, so it is kept however short it stays."""

    @property
    def complete(self) -> bool:
        return not self.healthy.provisional


@dataclass(frozen=True)
class Knowledge:
    """All that has been learned of a machine."""

    baselines: tuple[Baseline, ...] = ()
    runs: Arrays | None = None
    """The signature's model."""


@dataclass(frozen=True)
class Version:
    """One state of the knowledge. Only the latest is added to, and none is ever deleted."""

    name: str
    made_by: str | None = None
    """The operator's command, such as `accept` or `relearn --restore`."""
    time: str | None = None
    copy_of: str | None = None
    """The version that this one brought back."""
    before_accept: str | None = None
    before_relearn: str | None = None
    """The versions that `accept --undo` and `relearn --restore` would bring back."""


class Store:
    """Keeps knowledge across restarts; this one keeps nothing.

    It is called from one thread at a time, and may be slow. It reports a failing disk by itself,
    and raises nothing but the refusals of `restore` and `undo_accept`.
    """

    versions: tuple[Version, ...] = ()
    """Oldest first, and the last is in use. Any thread may read it."""

    def load(self) -> Knowledge:
        return Knowledge()

    def save(self, baseline: Baseline) -> None:
        """Keep a baseline, in the place of any with its key."""

    def forget(self, key: int) -> None:
        """Remove a baseline, if there is one with this key."""

    def save_runs(self, runs: Arrays) -> None:
        """Keep the signature's model."""

    def archive(self) -> None:
        """Begin a version with no knowledge."""

    def checkpoint(self, command: str) -> None:
        """Begin a version with the present knowledge, for `accept` or `relearn` to add to."""

    def restore(self, version: str | None = None) -> Knowledge:
        """Begin a version that is a copy of this one, or of `before_relearn`."""
        raise RefusedError("there is no earlier baseline to restore")

    def undo_accept(self) -> Knowledge:
        """Begin a version with the baselines of `before_accept`."""
        raise RefusedError("there is no `accept` to undo since the baseline was learned")
