"""What somebody has who ran `pip install`, and no checkout."""

import os
import stat
import subprocess
from pathlib import Path

import pytest

from shaftwatch.config.errors import ShaftwatchError
from shaftwatch.daemon.cli import installation
from shaftwatch.daemon.cli.installation import DROP_IN, OVERVIEW, UNIT
from support.environment import ROOT, SHAFTWATCH, missing, program, shaftwatch


@pytest.fixture
def service(tmp_path):
    if os.geteuid() != 0:
        missing("root, to make the service's user")
    program("systemd-sysusers")
    return lambda *words: shaftwatch("service", *words, "--root", tmp_path / "root", umask=0o077)


def mode(path):
    return stat.S_IMODE(path.stat().st_mode)


def test_the_unit_runs_this_program_and_removing_it_keeps_what_is_the_users(service, tmp_path):
    root = tmp_path / "root"
    assert service("install", "--nidaq").returncode == 0
    assert f"ExecStart={SHAFTWATCH} run /etc/shaftwatch/%i.yaml" in (root / UNIT).read_text()
    assert f"ExecStart={SHAFTWATCH} overview /etc/shaftwatch " in (root / OVERVIEW).read_text()
    assert (mode(root / UNIT), mode(root / UNIT.parent)) == (0o644, 0o755)

    fresh, older, secret = (root / "etc/shaftwatch" / n for n in ("a.yaml", "b.yaml", "password"))
    shaftwatch("init", "--source", "serial", fresh, umask=0o022)
    assert mode(fresh) == 0o664
    for path in (older, secret):
        path.touch(0o640)
    assert service("install").returncode == 0
    assert (mode(older), mode(secret)) == (0o660, 0o640)

    enable = [program("systemctl"), "--root", root, "enable", "shaftwatch@a", OVERVIEW.name]
    subprocess.run(enable, check=True, capture_output=True)
    (mine := root / DROP_IN.with_name("mine.conf")).touch()
    assert "are kept" in service("remove").stdout
    left = {path for path in root.rglob("*") if not path.is_dir() and path.parent != root / "etc"}
    assert left == {fresh, older, secret, mine}
    assert service("remove").stdout == "The service is not installed.\n"


def test_systemd_accepts_a_program_with_an_odd_path(service, tmp_path):
    (odd := tmp_path / "100% rig" / "shaftwatch").parent.mkdir()
    odd.symlink_to(SHAFTWATCH)
    assert service("install", "--program", odd).returncode == 0
    instance = (tmp_path / "root" / UNIT).with_name("shaftwatch@rig1.service")
    verify = [program("systemd-analyze"), "verify", "--recursive-errors=no", instance]
    assert subprocess.run(verify).returncode == 0
    assert "plainer path" in service("install", "--program", 'a"b').stderr


@pytest.mark.parametrize("name", ["absent", "text", "."])
def test_what_is_no_program_is_not_installed(service, tmp_path, name):
    (tmp_path / "text").touch()
    result = service("install", "--program", tmp_path / name)
    assert (result.returncode, result.stdout, (tmp_path / "root").exists()) == (2, "", False)
    assert "there is no program" in result.stderr


def test_a_program_that_the_sandbox_would_hide_is_refused():
    with pytest.raises(ShaftwatchError, match="hides /home"):
        installation._check_visible(Path("/home/olga/.venv/bin/shaftwatch"))


def test_a_config_elsewhere_keeps_the_users_umask(tmp_path):
    shaftwatch("init", "--source", "serial", tmp_path / "a.yaml", umask=0o022)
    assert mode(tmp_path / "a.yaml") == 0o644


def test_the_manual_has_the_config_reference_and_the_encoder():
    wanted = {
        "config": "docs/reference/config.md",
        "shaftwatch_frame.h": "deploy/encoder/shaftwatch_frame.h",
    }
    listed = shaftwatch("manual").stdout
    for name, path in wanted.items():
        assert f"{name}\n" in listed
        assert shaftwatch("manual", name).stdout == (ROOT / path).read_text()
    assert "lists it all" in shaftwatch("manual", "../README").stderr
