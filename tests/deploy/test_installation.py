import json
import os
import re
import shutil
import socket
import stat
import subprocess
import sys
import tempfile
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest

from support.environment import free_port, missing, program, wait_for
from support.installation import Installation, make_wheel


@pytest.fixture(scope="module")
def system(tmp_path_factory):
    if os.geteuid() != 0:
        missing("root, to act as other users")
    program("systemd-sysusers")
    # Other users cannot enter pytest's own temporary folders.
    with tempfile.TemporaryDirectory(prefix="shaftwatch-") as folder:
        Path(folder).chmod(0o755)
        system = Installation(Path(folder))
        result = system.install("--wheel", make_wheel(tmp_path_factory.mktemp("wheel"), "1.0"))
        assert result.returncode == 0, result.stderr
        yield system


@pytest.fixture
def namespaces(system):
    program("setpriv")
    if subprocess.run([program("unshare"), "--mount", "true"]).returncode:
        missing("the right to make a mount namespace")


def version(system):
    return subprocess.check_output([system.program, "--version"], text=True).split()[1]


def releases(system):
    return set((system.root / "opt/shaftwatch/releases").iterdir())


def operate(system, *arguments):
    process = system.as_operator(*arguments)
    output, errors = process.communicate(timeout=120)
    assert process.returncode == 0, errors
    return output


def ask(system, *arguments):
    return [json.loads(line) for line in operate(system, *arguments, "--json").splitlines()]


def init(system, name, source):
    path = system.root / f"etc/shaftwatch/{name}.yaml"
    operate(system, "init", "--source", source, path)
    return path


@contextmanager
def ended(process):
    with process:
        try:
            yield process
        finally:
            process.kill()


@contextmanager
def started(system, name):
    """The instance, once it has said that it is ready."""
    address = system.root / f"{name}.notify"
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind(str(address))
        address.chmod(0o777)
        manager.settimeout(1)
        (line,) = system.settings("ExecStart", name)
        with ended(system.as_service(line, {"NOTIFY_SOCKET": str(address)})) as daemon:

            def ready():
                assert daemon.poll() is None
                try:
                    return manager.recv(4096) == b"READY=1"
                except TimeoutError:
                    return False

            wait_for(ready, 200)
            manager.close()
            yield daemon


def test_the_installer_makes_the_user_and_the_config_folder(system):
    folder = (system.root / "etc/shaftwatch").stat()
    assert stat.S_IMODE(folder.st_mode) == 0o2770
    assert str(folder.st_gid) == system.account("group", "shaftwatch")[2]
    assert system.account("passwd", "shaftwatch")[6].endswith("nologin")
    assert system.account("group", "dialout")[3] == "shaftwatch"


def test_an_upgrade_keeps_what_is_the_users_and_one_release_to_go_back_to(system, tmp_path):
    config = system.root / "etc/shaftwatch/kept.yaml"
    drop_in = system.root / "etc/systemd/system/shaftwatch@.service.d/nidaq.conf"
    drop_in.parent.mkdir(parents=True)
    for path in (config, drop_in):
        path.write_text("# mine\n")
    before = releases(system)
    (system.root / "opt/shaftwatch/releases/ancient").mkdir()
    accounts = (system.root / "etc/passwd").read_text()

    result = system.install("--wheel", make_wheel(tmp_path, "2.0"), "--nidaq")
    assert result.returncode == 0, result.stderr
    assert version(system) == "2.0"
    assert before < releases(system) and len(releases(system)) == 2
    assert config.read_text() == drop_in.read_text() == "# mine\n"
    assert (system.root / "etc/passwd").read_text() == accounts


def test_a_release_that_does_not_start_changes_nothing(system, tmp_path):
    before = version(system), releases(system)
    result = system.install("--wheel", make_wheel(tmp_path, "3.0", entry="nowhere:main"))
    assert (result.returncode, "does not start" in result.stderr) == (2, True)
    assert (version(system), releases(system)) == before


def test_the_installer_refuses_what_cannot_work(system):
    at_home = system.root / "home/olga/python"
    at_home.parent.mkdir(parents=True)
    shutil.copy(sys.executable, at_home)
    for options, complaint in [
        (("--python", at_home), "in a home folder"),
        (("--python", "false"), "3.11 or later"),
        (("--wheel", "gone.whl"), "no wheel"),
        (("--wheel",), "needs a value"),
        (("--nidac",), "unknown option"),
    ]:
        result = system.install(*options)
        assert (result.returncode, complaint in result.stderr) == (2, True), result.stderr


@pytest.mark.usefixtures("namespaces")
def test_udev_reads_the_rule_without_complaint(system, tmp_path):
    def complaints(rules):
        # It reads the rules, and then ends for want of the device.
        script = (
            'mount -n -t tmpfs tmpfs /run; install -D -t /run/udev/rules.d "$1"; "$2" test /sys/-'
        )
        command = ["unshare", "--mount", "sh", "-ec", script, "sh", rules, program("udevadm")]
        log = subprocess.run(command, capture_output=True, text=True).stderr
        return [line for line in log.splitlines() if f"{rules.name}:" in line]

    rules = system.root / "usr/local/lib/udev/rules.d/70-shaftwatch.rules"
    assert complaints(rules) == []
    (tmp_path / rules.name).write_text(rules.read_text().replace("ATTRS", "ATRS"))
    assert complaints(tmp_path / rules.name)


@pytest.mark.usefixtures("namespaces")
def test_a_bad_config_ends_with_the_status_that_is_not_restarted(system):
    (system.root / "etc/shaftwatch/bad.yaml").write_text("machine: bad\nsample_rat: 1\n")
    for line in (system.settings("ExecStart", "bad")[0], system.settings("ExecReload", "bad")[0]):
        process = system.as_service(line, stderr=subprocess.PIPE, text=True)
        assert "did you mean `sample_rate`" in process.communicate(timeout=120)[1]
        assert [str(process.returncode)] == system.settings("RestartPreventExitStatus")


@pytest.mark.usefixtures("namespaces")
def test_two_fresh_configs_run_under_the_unit_and_an_operator_works_them(system):
    rig, board = init(system, "rig-1", "simulator"), init(system, "rig2", "serial")
    # A board that is not there, in place of whatever this computer has on that port.
    board.write_text(board.read_text().replace("/dev/ttyACM0", str(system.root / "unplugged")))
    address = re.compile(r"127\.0\.0\.1:\d+")
    assert len(set(address.findall(rig.read_text() + board.read_text()))) == 6
    for path in (rig, board):  # Any daemon on this computer may take the usual ports meanwhile.
        path.write_text(address.sub(lambda _: f"127.0.0.1:{free_port()}", path.read_text()))
    operate(system, "keys", board.with_suffix(""))
    board.write_text(
        board.read_text().replace("publish:", "publish:\n  secret_key: rig2.key_secret")
    )
    with ExitStack() as stack:
        daemon = stack.enter_context(started(system, "rig-1"))
        stack.enter_context(started(system, "rig2"))
        state = system.root / "var/lib/shaftwatch/rig-1"
        assert ask(system, "status", rig)[0]["state_dir"] == str(state)
        assert list((system.root / "var/cache/shaftwatch").rglob("*.nbi"))

        (fault,) = wait_for(lambda: ask(system, "status", board)[0]["alarms"])
        operate(system, "ack", board, fault["id"])
        assert "olga" in [event.get("by") for event in ask(system, "history", board)]

        with ended(system.as_operator("watch", rig, "--json", "--topic", "trend/")) as watch:
            assert json.loads(watch.stdout.readline())["machine"] == "rig-1"
        operate(system, "capture", rig)
        capture = wait_for(lambda: next(state.rglob("*.wav"), None))
        assert ask(system, "info", capture)[0]["samples"] > 0
        operate(system, "relearn", rig)

        for line in system.settings("ExecReload", "rig-1"):
            assert system.as_service(line, {"MAINPID": str(daemon.pid)}).wait(120) == 0
        wait_for(lambda: "config" in [event["kind"] for event in ask(system, "history", rig)])

        stranger = system.as_operator("history", rig, member=False)
        assert "Permission denied" in stranger.communicate(timeout=120)[1]
        daemon.terminate()
        assert daemon.wait(30) == 0
    assert ask(system, "history", rig) and ask(system, "history", board)
