import subprocess

import pytest

from support.environment import ROOT, SHAFTWATCH, program

SYSTEMD = ROOT / "deploy/systemd"
MOST_EXPOSURE = 25  # In tenths.


@pytest.fixture(params=["plain", "nidaq", "overview"])
def unit(request, tmp_path):
    """A copy that names a program that exists, since `verify` looks for it."""
    name = "shaftwatch-overview.service" if request.param == "overview" else "shaftwatch@.service"
    text, path = (SYSTEMD / name).read_text(), tmp_path / name
    path.write_text(text.replace("/opt/shaftwatch/current/bin/shaftwatch", SHAFTWATCH))
    if request.param == "nidaq":
        (tmp_path / "shaftwatch@.service.d").mkdir()
        (tmp_path / "shaftwatch@.service.d/nidaq.conf").write_text(
            (SYSTEMD / "nidaq.conf").read_text()
        )
    return path


def analyze(*arguments):
    command = [program("systemd-analyze"), *arguments]
    return subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)


def spoil(unit, line):
    """Add a line to the file that is read last, which shows that it is read."""
    last = next(unit.parent.glob("*.d/*.conf"), unit)
    last.write_text(f"{last.read_text()}\n[Service]\n{line}\n")


def test_systemd_accepts_the_unit_and_would_refuse_a_misspelt_key(unit):
    verify = "verify", "--recursive-errors=no", unit.with_name(unit.name.replace("@", "@rig-1"))
    result = analyze(*verify)
    assert (result.returncode, result.stdout) == (0, "")
    spoil(unit, "ProtectHom=yes")
    assert analyze(*verify).returncode == 1


def test_the_exposure_is_low_and_would_not_be_as_root(unit):
    security = "security", "--offline=true", f"--threshold={MOST_EXPOSURE}", unit
    result = analyze(*security)
    assert result.returncode == 0, result.stdout
    spoil(unit, "User=root\nCapabilityBoundingSet=~")
    assert analyze(*security).returncode == 1


def test_the_sandbox_leaves_numba_and_serial_ports_working():
    """Each of these passes every test on a pseudo-terminal with no systemd, and fails at a rig."""
    lines = (SYSTEMD / "shaftwatch@.service").read_text().splitlines()
    keys = {line.partition("=")[0] for line in lines}
    assert not keys & {"MemoryDenyWriteExecute", "PrivateDevices", "ProtectClock", "DeviceAllow"}
