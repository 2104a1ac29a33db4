"""All the machines of a folder, as configs come, change and go."""

from contextlib import suppress
from pathlib import Path

from shaftwatch.config.errors import ConfigError
from shaftwatch.config.identity import Identity, identify, yaml_files_in
from shaftwatch.daemon.plant.post import Post, Sighting
from shaftwatch.daemon.plant.ranking import rank


class Board:
    """One thread calls `scan`, and any may read."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.trouble: str | None = None
        """Why the folder cannot be read. Its machines are then still asked."""
        self.identities: dict[Path, Identity] = {}
        """Of the machines' configs. One that is read anew is another object."""
        self._stamps: dict[Path, tuple[int, int]] = {}
        self._posts: dict[Path, Post] = {}

    def scan(self) -> None:
        try:
            stamps = self._read_stamps()
        except ConfigError as error:
            self.trouble = str(error)
            return
        identities = {path: each for path, each in self.identities.items() if path in stamps}
        for path, _ in stamps.items() - self._stamps.items():
            identities[path] = identify(path)
            if path in self._posts:
                self._posts[path].reread()
        self.identities = {path: each for path, each in identities.items() if each.is_config}
        for path in self._posts.keys() - self.identities.keys():
            self._posts[path].stop()
        self._posts = {path: self._posts.get(path) or Post(path) for path in self.identities}
        self._stamps, self.trouble = stamps, None

    def sightings(self) -> dict[Path, Sighting]:
        """Worst first. A machine is missing only until it has first been asked."""
        seen = [(path, found) for path, post in self._posts.items() if (found := post.present())]
        return dict(sorted(seen, key=lambda pair: rank(pair[1].status)))

    def _read_stamps(self) -> dict[Path, tuple[int, int]]:
        stamps = {}
        for path in yaml_files_in(self.folder):
            with suppress(FileNotFoundError):
                found = path.stat()
                stamps[path] = found.st_ctime_ns, found.st_size
        return stamps
