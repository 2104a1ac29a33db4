"""What has been learned, kept in the state folder.

Each `relearn` opens a new generation, a numbered folder, and the highest number is in use. So
`relearn` is one `mkdir` and restoring is one `rename`, and a crash cannot mix two generations.
"""

import shutil
from collections.abc import Callable
from functools import partial
from pathlib import Path

from shaftwatch.config.errors import RefusedError, StorageError
from shaftwatch.config.paths import state_dir
from shaftwatch.config.schema import Config
from shaftwatch.daemon.pipeline.baseline import Baseline, Knowledge, Store
from shaftwatch.daemon.storage import baseline_file, files
from shaftwatch.daemon.storage.baseline_file import UnusableError
from shaftwatch.detectors.model import Arrays

RUNS = "runs.npz"


class Baselines(Store):
    """What the disk will not take is held in `writes`, for its owner to try again."""

    def __init__(
        self, config: Config, on_trouble: files.OnTrouble, on_set_aside: Callable[[str], None]
    ) -> None:
        self.config = config
        self.folder = state_dir(config) / "baselines"
        self.writes = files.Writes(self.folder, on_trouble)
        self._on_set_aside = on_set_aside
        self._current = self.folder / "1"

    def load(self) -> Knowledge:
        """It only reads, so that a file is not set aside before anyone can be told of it."""
        try:
            self._current = max(self._generations(), key=_number, default=self._current)
            knowledge, unusable = self._read(self._current)
        except OSError as error:
            raise StorageError(
                f"cannot read the baselines in {self.folder} ({files.cause(error)}); "
                "check the folder's permissions"
            ) from error
        self.writes.add("prepare", partial(files.prepare, self._current))
        place = files.place_aside(self.folder.parent)
        for path in unusable:
            self.writes.add(place / path.name, partial(files.set_aside, path, place))
        if unusable:
            self._on_set_aside(
                f"{_described(unusable)}; it is kept in {place}. What it held is learned "
                "anew, unless a vibration alarm stands: make sure that the machine is healthy."
            )
        return knowledge

    def save(self, baseline: Baseline) -> None:
        path = self._path(baseline.key)
        self._do(path, partial(baseline_file.write_baseline, path, baseline, self.config))

    def forget(self, key: int) -> None:
        path = self._path(key)
        self._do(path, partial(path.unlink, missing_ok=True))

    def save_runs(self, runs: Arrays) -> None:
        path = self._current / RUNS
        self._do(path, partial(baseline_file.write_runs, path, runs, self.config))

    def archive(self) -> None:
        fresh = self._current = self._next()

        def begin() -> None:
            files.make_folder(fresh)
            self._keep_only(fresh, self._best_before(fresh))

        self._do(fresh, begin)

    def restore(self) -> Knowledge:
        if not self.writes.flush():
            raise RefusedError(self.writes.trouble or "the config is being reloaded; try again")
        try:
            earlier = self._best_before(self._current)
            if earlier is None:
                return super().restore()
            knowledge, unusable = self._read(earlier)
            if unusable:
                raise RefusedError(f"cannot restore the earlier baselines: {_described(unusable)}")
            files.move(earlier, self._next())
        except OSError as error:
            raise RefusedError(f"cannot restore in {self.folder} ({files.cause(error)})") from error
        left, self._current = self._current, self._next()
        self._do(left, partial(self._keep_only, self._current, left if _complete(left) else None))
        return knowledge

    def _do(self, path: Path, change: Callable[[], object]) -> None:
        self.writes.add(path, change)
        self.writes.flush()

    def _read(self, generation: Path) -> tuple[Knowledge, dict[Path, UnusableError]]:
        baselines, runs, unusable = [], None, {}
        for path in _files(generation):
            try:
                if path.name == RUNS:
                    runs = baseline_file.read_runs(path, self.config)
                else:
                    baselines.append(baseline_file.read_baseline(path, self.config))
            except UnusableError as error:
                unusable[path] = error
        return Knowledge(tuple(baselines), runs), unusable

    def _path(self, key: int) -> Path:
        return self._current / f"speed-{key}.npz"

    def _next(self) -> Path:
        return self.folder / str(_number(self._current) + 1)

    def _generations(self) -> list[Path]:
        return [path for path in files.listed(self.folder) if path.name.isdecimal()]

    def _best_before(self, generation: Path) -> Path | None:
        """The latest in which learning was completed or, failing that, begun."""
        earlier = (g for g in self._generations() if _number(g) < _number(generation) and _files(g))
        return max(earlier, key=lambda g: (_complete(g), _number(g)), default=None)

    def _keep_only(self, *kept: Path | None) -> None:
        for generation in self._generations():
            if generation not in kept:
                shutil.rmtree(generation)


def _number(generation: Path) -> int:
    return int(generation.name)


def _files(generation: Path) -> list[Path]:
    return [path for path in files.listed(generation) if path.suffix == ".npz"]


def _complete(generation: Path) -> bool:
    return any(map(baseline_file.is_complete, _files(generation)))


def _described(unusable: dict[Path, UnusableError]) -> str:
    (path, error), *others = unusable.items()
    more = f", and {len(others)} more cannot be used either" if others else ""
    return f"The baseline {path.name} {error}{more}"
