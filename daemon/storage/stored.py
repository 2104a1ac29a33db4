"""A state folder's baseline for the offline commands, which change nothing in the folder."""

import math
from dataclasses import replace
from pathlib import Path

from shaftwatch.config.errors import StorageError
from shaftwatch.config.schema import Config
from shaftwatch.daemon.pipeline.learning.knowledge import Baseline, Knowledge, Store
from shaftwatch.daemon.storage import baseline_file, files
from shaftwatch.daemon.storage.baseline_file import UnusableError
from shaftwatch.daemon.storage.baselines import RUNS, files_in_use


class StoredBaseline(Store):
    """A read-only store, loaded at once, even while a daemon runs. What is saved is discarded.

    With no `config`, the sample rate and the channels are those that the baseline was learned with.
    """

    def __init__(self, state: Path, config: Config | None) -> None:
        paths = _in_use(state)
        runs = next((path for path in paths if path.name == RUNS), None)
        baselines = [path for path in paths if path != runs]
        path = state
        try:
            if not baselines:
                raise StorageError(
                    f"--baseline {state}: there is no baseline in it; give the state folder of a "
                    "daemon that has learned, as `shaftwatch check` prints it"
                )
            path = baselines[0]
            self.config = config or baseline_file.read_config(path)
            found = []
            for path in baselines:
                found.append(baseline_file.read_baseline(path, self.config))
            path = runs or path
            wanted = runs and self.config.shaft.max_rpm
            signature = baseline_file.read_runs(path, self.config) if wanted else None
        except UnusableError as error:
            raise StorageError(f"--baseline {state}: {path.name} {error}") from error
        self._complete = [each for each in found if each.complete]
        if not self._complete:
            raise StorageError(f"--baseline {state}: its learning has not been completed yet")
        self._knowledge = Knowledge(tuple(map(_closed, found)), signature)

    def load(self) -> Knowledge:
        return self._knowledge

    def nearest(self, rpm: float | None) -> Baseline:
        """The complete baseline whose speed is nearest, or for an unknown speed the longest."""
        known = [each for each in self._complete if each.rpm]
        if rpm and known:
            return min(known, key=lambda each: abs(math.log((each.rpm or rpm) / rpm)))
        return max(known or self._complete, key=lambda each: each.seconds)


def _closed(baseline: Baseline) -> Baseline:
    """The baseline marked as final, so that a replay cannot learn a fault into it."""
    return replace(baseline, healthy=replace(baseline.healthy, provisional=False))


def _in_use(state: Path) -> list[Path]:
    try:
        return files_in_use(state)
    except OSError as error:
        raise StorageError(f"--baseline {state}: cannot be read ({files.cause(error)})") from error
