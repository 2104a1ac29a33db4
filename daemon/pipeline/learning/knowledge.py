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


class Store:
    """Keeps knowledge across restarts; this one keeps nothing.

    It is called from one thread at a time, and may be slow. It reports a failing disk by itself,
    and raises nothing but the refusals of `restore` and `roll_back`.
    """

    def load(self) -> Knowledge:
        return Knowledge()

    def save(self, baseline: Baseline) -> None:
        """Keep a baseline, in the place of any with its key."""

    def forget(self, key: int) -> None:
        """Remove a baseline, if there is one with this key."""

    def save_runs(self, runs: Arrays) -> None:
        """Keep the signature's model."""

    def archive(self) -> None:
        """Put all knowledge aside for `restore`, and start with none."""

    def restore(self) -> Knowledge:
        """Bring back what `archive` put aside, or raise `RefusedError`."""
        raise RefusedError("there is no earlier baseline to restore")

    def checkpoint(self, command: str) -> None:
        """Keep the baselines as they are, before an operator's command adds to them."""

    def roll_back(self, command: str) -> Knowledge | None:
        """Go back to the latest checkpoint of this command, if there is one."""
        return None
