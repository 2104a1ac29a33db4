"""Where a machine's state is kept.

The service and an operator's commands run as different users, with different homes, and must find
the same folder. So the rule starts from the one thing they share: the place of the config file.
"""

import os
import zlib
from pathlib import Path

from shaftwatch.config.schema import Config

SERVICE_CONFIGS = Path("etc/shaftwatch")
SERVICE_STATE = Path("var/lib/shaftwatch")


def state_dir(config: Config) -> Path:
    """The machine's state folder. A config that came from no file has it in the working folder."""
    return config.state_dir or Path(f"{config.machine}.state").absolute()


def default_state_dir(config_file: Path, machine: str) -> Path:
    """The state folder of a config that names none. Nothing is created."""
    file = config_file.resolve()
    for folder in (config_file.parent.resolve(), file.parent):
        if folder.parts[-2:] == SERVICE_CONFIGS.parts:
            return folder.parents[1] / SERVICE_STATE / machine

    beside = file.with_name(f"{file.name}.state")
    # A user's own systemd unit may be unable to write beside its config. The checksum keeps two
    # configs with one machine name apart. A folder that already exists is preferred.
    services = os.environ.get("STATE_DIRECTORY", "").split(os.pathsep)[0] or "/" / SERVICE_STATE
    fallback = Path(services, f"{machine}-{zlib.crc32(bytes(file)):08x}")
    for folder in (beside, fallback):
        if os.access(folder, os.F_OK):
            return folder
    if not os.access(file.parent, os.W_OK) and os.access(services, os.W_OK):
        return fallback
    return beside
