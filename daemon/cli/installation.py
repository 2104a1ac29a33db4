"""Installs or removes the systemd units, their user, the config folder and the udev rule.

Configs, drop-ins and state are the user's, and outlast both.
"""

import os
import re
import shutil
import stat
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from shaftwatch.config.errors import ShaftwatchError
from shaftwatch.config.identity import SUFFIXES
from shaftwatch.config.paths import SERVICE_CONFIGS, SERVICE_STATE
from shaftwatch.daemon.shipped import DEPLOY

USER = "shaftwatch"
RUNNING = ("shaftwatch@*.service", "shaftwatch-overview*.service")
"""The running units, as patterns, which `systemctl` accepts even if none is installed."""
USUAL_PROGRAM = "/opt/shaftwatch/current/bin/shaftwatch"
"""The program's path in the shipped units."""
UNIT = Path("usr/local/lib/systemd/system/shaftwatch@.service")
OVERVIEW = UNIT.with_name("shaftwatch-overview.service")
ACCOUNTS = Path("usr/local/lib/sysusers.d/shaftwatch.conf")
RULE = Path("usr/local/lib/udev/rules.d/70-shaftwatch.rules")
DROP_IN = Path("etc/systemd/system/shaftwatch@.service.d/nidaq.conf")
HIDDEN = ("/home", "/root", "/run/user", "/tmp", "/var/tmp")
"""The folders that the unit's sandbox hides."""


class Installation:
    """The service's files under `root`. Any root but `/` is a trial that leaves the system alone.

    Its methods yield a sentence for whatever the user should know.
    """

    def __init__(self, root: Path) -> None:
        if sys.platform != "linux":
            raise ShaftwatchError("the service needs Linux with systemd; use `shaftwatch run`")
        self._root = root.resolve()
        self._trial = self._root != Path("/")
        self._privileged = os.geteuid() == 0
        self._live = not self._trial and Path("/run/systemd/system").is_dir()
        if not (self._privileged or self._trial):
            raise ShaftwatchError("only root can change the system's services; use sudo")

    def install(self, program: Path, *, nidaq: bool) -> Iterator[str]:
        for tool in ("systemd-sysusers", "systemd-tmpfiles"):
            if not shutil.which(tool):
                raise ShaftwatchError(f"{tool} is missing; the service needs systemd")
        quoted = _quoted(program)
        self._check_exists(program)
        if not self._trial:
            _check_visible(program)
        self._put(ACCOUNTS, _shipped("systemd/sysusers.conf"))
        if self._privileged:
            self._make_account()
        else:
            yield "The service's user and its config folder are left out, since they need root."
        if not self._trial:
            _check_starts(program)
        for unit in (UNIT, OVERVIEW):
            self._put(unit, _shipped(f"systemd/{unit.name}").replace(USUAL_PROGRAM, quoted))
        self._put(RULE, _shipped("udev/70-shaftwatch.rules"))
        if nidaq and not (self._root / DROP_IN).exists():
            self._put(DROP_IN, _shipped("systemd/nidaq.conf"))
        if self._live:
            yield from _reload_rules_and_units()
            _run("systemctl", "try-restart", *RUNNING, cure="see journalctl -u 'shaftwatch*'")
        yield f"Installed {self._root / UNIT}, which runs {program}."

    def remove(self) -> Iterator[str]:
        if self._live:
            _run("systemctl", "stop", *RUNNING)
        wants = (f"etc/systemd/system/*.wants/{name}" for name in RUNNING)
        links = [link for pattern in wants for link in self._root.glob(pattern)]
        paths = [*links, *(self._root / path for path in (UNIT, OVERVIEW, ACCOUNTS, RULE))]
        drop_in = self._root / DROP_IN
        if drop_in.exists() and drop_in.read_bytes() == _shipped("systemd/nidaq.conf").encode():
            paths.append(drop_in)
        found = [path for path in paths if os.path.lexists(path)]
        for path in found:
            path.unlink()
            yield f"Removed {path}."
        if self._live:
            yield from _reload_rules_and_units()
        configs, state = self._root / SERVICE_CONFIGS, self._root / SERVICE_STATE
        kept = f"The configs in {configs}, the state in {state} and the user {USER} are kept."
        yield kept if found else "The service is not installed."

    def _check_exists(self, program: Path) -> None:
        """Check that the program exists. In a trial it may be under `root`."""
        places = program, self._root / program.relative_to("/")
        if not any(path.is_file() and os.access(path, os.X_OK) for path in places):
            raise ShaftwatchError(f"there is no program {program}; nothing was installed")

    def _put(self, place: Path, text: str) -> None:
        path = self._root / place
        for folder in reversed(path.parents):
            if not folder.exists():
                folder.mkdir()
                folder.chmod(0o755)
        draft = path.with_name(f".{path.name}.new")
        draft.write_text(text, encoding="utf-8")
        draft.chmod(0o644)
        draft.replace(path)

    def _make_account(self) -> None:
        root = [f"--root={self._root}"] if self._trial else []
        configs = self._root / SERVICE_CONFIGS
        configs.parent.mkdir(exist_ok=True)
        _run("systemd-sysusers", *root, self._root / ACCOUNTS)
        if not configs.is_dir():  # The mode of one that is there is the administrator's choice.
            _run("systemd-tmpfiles", *root, "--create", DEPLOY / "systemd/tmpfiles.conf")
        for path in configs.iterdir():
            if path.suffix in SUFFIXES and not path.is_symlink():
                share_with_group(path)


def share_with_group(path: Path) -> None:
    """In a folder that is meant for its group, as the service's is, let that group edit a file."""
    folder, file = path.parent.stat(), path.stat()
    shared = stat.S_ISGID | stat.S_IWGRP
    if folder.st_mode & shared == shared and file.st_gid == folder.st_gid:
        path.chmod(stat.S_IMODE(file.st_mode) | stat.S_IRGRP | stat.S_IWGRP)


def _shipped(name: str) -> str:
    return (DEPLOY / name).read_text(encoding="utf-8")


def _quoted(program: Path) -> str:
    """The program's path, quoted for a unit's command line."""
    if not str(program).isprintable() or set(str(program)) & set("\"'\\$"):
        raise ShaftwatchError(f"systemd cannot run {str(program)!r}; install under a plainer path")
    text = str(program).replace("%", "%%")
    return text if re.fullmatch(r"\S+", text) else f'"{text}"'


def _check_visible(program: Path) -> None:
    for path in (program, program.resolve(), Path(sys.executable).resolve(), DEPLOY):
        if hidden := next((folder for folder in HIDDEN if path.is_relative_to(folder)), None):
            raise ShaftwatchError(
                f"the service cannot see {path}, since its sandbox hides {hidden}; install "
                "shaftwatch elsewhere, such as in a virtual environment under /opt"
            )


def _check_starts(program: Path) -> None:
    try:
        command = [str(program), "--version"]
        subprocess.check_output(command, cwd="/", user=USER, group=USER, extra_groups=())
    except (OSError, subprocess.CalledProcessError):
        raise ShaftwatchError(
            f"the user {USER} cannot run {program}; let all users read its installation"
        ) from None


def _reload_rules_and_units() -> Iterator[str]:
    try:
        _run("udevadm", "control", "--reload")
    except ShaftwatchError:
        yield "udev is not running; it reads its rules when it starts."
    _run("systemctl", "daemon-reload")


def _run(*command: str | Path, cure: str = "") -> None:
    try:
        subprocess.run(command, check=True, capture_output=True, text=True, umask=0o022)
    except (OSError, subprocess.CalledProcessError) as error:
        said = " ".join(str(getattr(error, "stderr", None) or error).split())
        failure = f"`{' '.join(map(str, command))}` failed ({said})"
        raise ShaftwatchError(f"{failure}; {cure}" if cure else failure) from None
