"""Tracks the machines of a folder as their configs are added, edited and removed."""

from contextlib import suppress
from pathlib import Path

from shaftwatch.config.errors import ConfigError
from shaftwatch.config.identity import Identity, identify, yaml_files_in
from shaftwatch.daemon.plant.poller import Poller, Sighting
from shaftwatch.daemon.plant.ranking import rank


class Board:
    """Keeps a poller for each config in a folder. One thread calls `scan`, and any may read."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.trouble: str | None = None
        """Why the folder cannot be read. Its machines are then still asked."""
        self.identities: dict[Path, Identity] = {}
        """The identity of each config. A file that is read again gets a new object."""
        self._stamps: dict[Path, tuple[int, int]] = {}
        self._pollers: dict[Path, Poller] = {}

    def scan(self) -> None:
        try:
            stamps = self._read_stamps()
        except ConfigError as error:
            self.trouble = str(error)
            return
        identities = {path: each for path, each in self.identities.items() if path in stamps}
        for path, _ in stamps.items() - self._stamps.items():
            identities[path] = identify(path)
            if path in self._pollers:
                self._pollers[path].reread()
        self.identities = {path: each for path, each in identities.items() if each.is_config}
        for path in self._pollers.keys() - self.identities.keys():
            self._pollers[path].stop()
        self._pollers = {path: self._pollers.get(path) or Poller(path) for path in self.identities}
        self._stamps, self.trouble = stamps, None

    def sightings(self) -> dict[Path, Sighting]:
        """The latest sighting of each machine that has been polled, worst first."""
        seen = [
            (path, found) for path, poller in self._pollers.items() if (found := poller.present())
        ]
        return dict(sorted(seen, key=lambda pair: rank(pair[1].status)))

    def _read_stamps(self) -> dict[Path, tuple[int, int]]:
        stamps = {}
        for path in yaml_files_in(self.folder):
            with suppress(FileNotFoundError):
                found = path.stat()
                stamps[path] = found.st_ctime_ns, found.st_size
        return stamps
