"""Finds the state that a machine left behind when it, or its config file, was renamed."""

from contextlib import suppress
from pathlib import Path

from shaftwatch.config.identity import configs_in, identify
from shaftwatch.config.paths import default_state_dir, state_dir
from shaftwatch.config.schema import Config
from shaftwatch.daemon.storage.baselines import has_baselines
from shaftwatch.daemon.storage.files import listed
from shaftwatch.daemon.storage.owner import read_owner


def find_orphan(path: Path, config: Config) -> Path | None:
    """A state folder beside this config's that has baselines, no config, and may be this one's."""
    folder = state_dir(config)
    if folder != default_state_dir(path, config.machine):
        return None  # A folder that the config names goes by no other name.
    used = {other.state_dir for other in configs_in(path.parent)} | {folder}
    with suppress(OSError):
        for other in listed(folder.parent):
            with suppress(OSError):
                if other not in used and has_baselines(other) and _was_ours(other, path, config):
                    return other
    return None


def _was_ours(folder: Path, path: Path, config: Config) -> bool:
    owner = read_owner(folder)
    if owner is None:  # An earlier release left no note.
        return True
    if owner.path == path.resolve():
        return True
    if owner.path.exists() and identify(owner.path).state_dir in (folder, None):
        return False
    was = owner.config
    return was.machine == config.machine or was.publish.control == config.publish.control
