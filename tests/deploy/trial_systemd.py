"""The service under a real systemd, in a throw-away Debian that systemd-nspawn boots.

It takes minutes and downloads packages, so `make test` leaves it out: run `make trial-systemd`, as
root. TRIAL_BASE may name a folder in which the bare system is kept between runs. The container
has no network. The tests are steps of one story, and run in order.
"""

import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from support.environment import ROOT, program, wait_for
from support.installation import PACKAGES

pytestmark = pytest.mark.timeout(1800)

DEBIAN = "bookworm"
PYTHON = "3.11"
"""That release's. The wheels are fetched for the Python that runs the trial."""
PIP = "PIP_NO_INDEX=1 PIP_FIND_LINKS=/srv/wheels"
INSTALL = f"{PIP} /srv/deploy/install.sh --wheel /srv/wheels/shaftwatch-*.whl"
CONFIG, STATE = "/etc/shaftwatch/rig1.yaml", "/var/lib/shaftwatch/rig1"
OVERVIEW = "shaftwatch-overview"
FETCH = """
import sys, urllib.request as web
url, token = f"http://127.0.0.1:{sys.argv[1]}/page/machines", "Bearer " + sys.argv[2]
print(web.urlopen(web.Request(url, headers={"Authorization": token})).read().decode())
"""
WEBHOOK = """
import http.server as web
class Hook(web.BaseHTTPRequestHandler):
    def do_POST(self):
        print(self.rfile.read(int(self.headers["Content-Length"])).decode(), flush=True)
        self.send_response(200)
        self.end_headers()
web.HTTPServer(("127.0.0.1", 9000), Hook).serve_forever()
"""


class Container:
    def __init__(self, nspawn):
        self._nspawn = nspawn

    def run(self, script, user="root"):
        enter = ["nsenter", "--all", "--target", wait_for(self._init), "--wdns=/"]
        command = [*enter, "env", "-i", "/sbin/runuser", "--login", user, "--command", script]
        return subprocess.run(command, capture_output=True, text=True)

    def sh(self, script, user="root"):
        result = self.run(f"set -e; {script}", user)
        assert result.returncode == 0, f"{script}\n{result.stdout}{result.stderr}{self._log()}"
        return result.stdout.strip()

    def show(self, key, instance="rig1"):
        unit = OVERVIEW if instance == OVERVIEW else f"shaftwatch@{instance}"
        return self.sh(f"systemctl show --value -p {key} {unit}")

    def card(self, port=8400, token=""):
        """What the overview has on rig1, or nothing if it does not answer."""
        result = self.run(f"python3 -c '{FETCH}' {port} '{token}'")
        cards = json.loads(result.stdout)["machines"] if result.stdout else ()
        return next((card for card in cards if card["machine"] == "rig1"), {})

    def status(self, config=CONFIG):
        result = self.run(f"shaftwatch status {config} --json", "olga")
        return json.loads(result.stdout or "{}")

    def await_restart(self, pid):
        wait_for(lambda: self.show("MainPID") not in (pid, "0"), 120)
        wait_for(lambda: self.show("ActiveState") == "active", 300)

    def await_ok(self):
        wait_for(lambda: self.status().get("condition") == "ok", 300)

    def _init(self):
        assert self._nspawn.poll() is None, "systemd-nspawn has ended"
        query = ["pgrep", "--parent", str(self._nspawn.pid), "--exact", "systemd"]
        return subprocess.run(query, capture_output=True, text=True).stdout.strip()

    def _log(self):
        return self.run("journalctl -n 30 -u 'shaftwatch*'").stdout


def drop_in(system, unit, lines):
    folder = f"/etc/systemd/system/{unit}.service.d"
    system.sh(f"mkdir {folder}; echo '[Service]\n{lines}' > {folder}/mine.conf")
    system.sh("systemctl daemon-reload")


def prepare(root, scratch):
    base = Path(os.environ.get("TRIAL_BASE") or scratch / "base")
    if not base.exists():
        packages = "--include=systemd,systemd-sysv,dbus,udev,python3-venv"
        bootstrap = [program("debootstrap"), "--variant=minbase", packages, DEBIAN, base]
        subprocess.run(bootstrap, check=True)
    subprocess.run(["cp", "-a", base, root], check=True)
    (source := scratch / "source").mkdir()  # A build leaves files where it runs.
    parts = [ROOT / part for part in (*PACKAGES, "pyproject.toml", "README.md")]
    subprocess.run(["cp", "-R", *parts, source], check=True)
    wheels = [sys.executable, "-m", "pip", "wheel", "-q", "-w", root / "srv/wheels"]
    subprocess.run([*wheels, f"{source}[grpc]"], check=True)
    shutil.copytree(ROOT / "deploy", root / "srv/deploy")


@pytest.fixture(scope="module")
def system():
    assert os.geteuid() == 0, "only root can boot a container"
    assert sys.version.startswith(f"{PYTHON}."), f"run the trial with Python {PYTHON}"
    with tempfile.TemporaryDirectory(prefix="shaftwatch-trial-", dir="/var/tmp") as scratch:
        prepare(root := Path(scratch, "root"), Path(scratch))
        boot = [program("systemd-nspawn"), "--boot", "--directory", root, "--private-network"]
        alone = [
            "--quiet",
            "--register=no",
            "--keep-unit",
            "--link-journal=no",
            "--console=passive",
        ]
        with subprocess.Popen([*boot, *alone]) as nspawn:
            try:
                system = Container(nspawn)
                up = ("running\n", "degraded\n")
                wait_for(lambda: system.run("systemctl is-system-running").stdout in up, 120)
                yield system
            finally:
                nspawn.send_signal(signal.SIGTERM)  # It shuts the container down in good order.


def test_the_installer_works_with_no_network_and_an_instance_gets_ready(system):
    system.sh(INSTALL)
    system.sh("useradd --create-home --groups shaftwatch,dialout olga")
    system.sh(f"shaftwatch init --source simulator {CONFIG}")
    quick = "machine: rig1\nsource: {kind: simulator, pace: 3}\nlearning: {seconds: 10}\n"
    system.sh(f"printf '{quick}' > {CONFIG}", "olga")
    system.sh("systemctl enable --now shaftwatch@rig1")
    assert system.show("ActiveState") == "active"
    system.await_ok()
    wait_for(lambda: system.show("StatusText").startswith("ok: "))
    assert "rig1  OK" in system.sh("shaftwatch status /etc/shaftwatch", "olga")


def test_the_sandbox_is_in_force(system):
    pid = system.show("MainPID")
    facts = system.sh(f"cat /proc/{pid}/status")
    assert {"Seccomp:\t2", "NoNewPrivs:\t1", "CapBnd:\t" + "0" * 16} <= set(facts.splitlines())
    assert "Read-only" in system.run(f"touch /proc/{pid}/root/etc/shaftwatch/x").stderr


def test_a_bad_reload_fails_and_a_good_one_is_taken_up(system):
    pid = system.show("MainPID")
    system.sh(f"echo 'alrams: {{clear_delay: 9}}' >> {CONFIG}", "olga")
    assert system.run("systemctl reload shaftwatch@rig1").returncode
    assert system.status()["condition"] == "ok"
    system.sh(f"sed -i s/alrams/alarms/ {CONFIG}", "olga")
    system.sh("systemctl reload shaftwatch@rig1")
    wait_for(lambda: "`alarms`" in system.sh(f"shaftwatch history {CONFIG}", "olga"))
    assert "nothing has changed" in system.sh(f"shaftwatch reload {CONFIG}", "olga")
    assert system.show("MainPID") == pid


def test_it_comes_back_from_a_kill_that_left_the_compiled_kernels_empty(system):
    pid = system.show("MainPID")
    assert system.sh("find /var/cache/shaftwatch -name '*.nbi' -print -exec truncate -s 0 {} +")
    system.sh(f"kill -KILL {pid}")
    system.await_restart(pid)
    system.await_ok()
    assert system.show("NRestarts") == "1"


def test_the_watchdog_restarts_a_daemon_that_stands_still(system):
    pid = system.show("MainPID")
    system.sh(f"kill -STOP {pid}")
    system.await_restart(pid)
    assert "Watchdog timeout" in system.sh("journalctl -u shaftwatch@rig1")


def test_a_state_folder_that_is_removed_is_written_again_and_logged_as_an_error(system):
    system.sh(f"mv {STATE} /var/lib/removed; rm -r /var/lib/removed")
    wait_for(lambda: "state-removed" in system.sh("journalctl -u shaftwatch@rig1 -p err"))
    wait_for(lambda: system.run(f"ls {STATE}/baselines/*/*.npz").returncode == 0)
    system.sh(f"shaftwatch ack {CONFIG}", "olga")
    system.await_ok()


def test_the_overview_shows_the_machine_and_tells_of_its_daemons_silence(system):
    def heard(words):
        wait_for(lambda: words in system.sh("journalctl -u webhook -o cat"), 120)

    system.sh(f"cat > /srv/webhook.py <<'END'\n{WEBHOOK}\nEND")
    system.sh("systemd-run --unit webhook python3 /srv/webhook.py")
    system.sh("echo json://127.0.0.1:9000/ > /etc/shaftwatch/notify.urls", "olga")
    system.sh(f"echo 'notify: [{{url_file: notify.urls, fault_delay: 5}}]' >> {CONFIG}", "olga")
    system.sh(f"echo 'modbus: {{listen: \"127.0.0.1:502\"}}' >> {CONFIG}", "olga")
    system.sh(f"systemctl enable --now {OVERVIEW}")
    wait_for(lambda: system.card().get("word") == "ok" and system.card()["trend"], 120)
    pid = system.show("MainPID", OVERVIEW)
    assert "Read-only" in system.run(f"touch /proc/{pid}/root{STATE}/x").stderr

    system.sh("systemctl stop shaftwatch@rig1")
    heard("rig1: NO ANSWER")
    assert system.card()["word"] == "no answer"
    low_ports = (
        "AmbientCapabilities=CAP_NET_BIND_SERVICE\nCapabilityBoundingSet=CAP_NET_BIND_SERVICE"
    )
    drop_in(system, "shaftwatch@rig1", low_ports)
    system.sh("systemctl start shaftwatch@rig1")
    heard("rig1: the daemon answers again")
    assert ":01F6 " in system.sh("cat /proc/net/tcp")  # Port 502.

    # The daemon's own messages get out of its sandbox too.
    system.sh(f"echo 'alrams: 1' >> {CONFIG}; kill -HUP {system.show('MainPID')}")
    heard("rig1: FAULT of the monitor (config)")
    system.sh(f"sed -i /alrams/d {CONFIG}; shaftwatch reload {CONFIG}", "olga")
    heard("fault is over")


def test_the_overview_takes_options_from_a_drop_in_and_its_watchdog_restarts_it(system):
    token = "fedcba9876543210"
    system.sh(f"echo {token} > /etc/shaftwatch/overview.token")
    options = "--listen 0.0.0.0:8401 --token-file /etc/shaftwatch/overview.token"
    drop_in(system, OVERVIEW, f'Environment="OPTIONS={options}"\nWatchdogSec=10')
    system.sh(f"systemctl restart {OVERVIEW}")
    wait_for(lambda: system.card(8401, token))
    assert not system.card(8401)
    system.sh(f"kill -STOP {system.show('MainPID', OVERVIEW)}")
    wait_for(lambda: system.show("NRestarts", OVERVIEW) == "1", 120)
    wait_for(lambda: system.card(8401, token))


def test_a_mistake_stays_failed_and_a_late_host_name_is_waited_for(system):
    config = "/etc/shaftwatch/late.yaml"
    system.sh(f"echo 'machine: [' > {config}")
    assert system.run("systemctl start shaftwatch@late").returncode
    assert (system.show("ActiveState", "late"), system.show("NRestarts", "late")) == ("failed", "0")

    settings = {
        "machine": "late",
        "source": {"kind": "simulator"},
        "publish": {name: f"ipc:///run/shaftwatch/late.{name}" for name in ("events", "control")},
        "web": {"listen": "rig.invalid:8420", "token_file": "token"},
    }
    system.sh(f"echo '{json.dumps(settings)}' > {config}")
    system.sh("echo 0123456789abcdef > /etc/shaftwatch/token")
    assert system.run("systemctl start shaftwatch@late").returncode
    system.sh("echo 127.0.0.1 rig.invalid >> /etc/hosts")
    wait_for(lambda: system.show("ActiveState", "late") == "active", 120)
    assert system.status(config)["url"] == "http://127.0.0.1:8420/"
    system.sh("systemctl stop shaftwatch@late")
    assert system.show("Result", "late") == "success"


def test_a_board_on_a_pseudo_terminal_is_read_through_the_group_dialout(system):
    system.sh("systemd-run --unit board /usr/local/bin/shaftwatch simulate --board framed")
    log = "journalctl -u board -o cat | grep '^source:'"
    source = wait_for(lambda: system.run(log).stdout)
    port = json.loads(source.removeprefix("source:"))["port"]
    system.sh(f"chown root:dialout {port}; chmod 660 {port}")
    config = "/etc/shaftwatch/board.yaml"
    publish = "publish: {events: tcp://127.0.0.1:6000, control: tcp://127.0.0.1:6001}"
    system.sh(f"printf 'machine: board\n{source}{publish}\n' > {config}")
    system.sh("systemctl start shaftwatch@board")
    wait_for(lambda: set(system.status(config)["channels"].values()) == {"good"})
    system.sh("systemctl stop shaftwatch@board board")


def test_an_upgrade_restarts_the_instance_on_what_it_has_learned(system):
    pid, overview = system.show("MainPID"), system.show("MainPID", OVERVIEW)
    system.sh(INSTALL)
    assert system.show("MainPID", OVERVIEW) not in (overview, "0")
    system.await_restart(pid)
    system.await_ok()
    assert system.sh(f"shaftwatch history {CONFIG}").count("Learned healthy") == 1


def test_the_service_is_removed_and_installed_again_from_a_plain_pip_install(system):
    system.sh("shaftwatch service remove")
    for unit in ("rig1", OVERVIEW):
        assert (system.show("MainPID", unit), system.show("LoadState", unit)) == ("0", "not-found")
    system.sh("rm -r /opt/shaftwatch /usr/local/bin/shaftwatch")

    system.sh(f"python3 -m venv /opt/mine; {PIP} /opt/mine/bin/pip install shaftwatch")
    system.sh("ln -s /opt/mine/bin/shaftwatch /usr/local/bin/; ln -s /opt/mine /root/mine")
    assert "hides /root" in system.run("/root/mine/bin/shaftwatch service install").stderr
    system.sh("chmod 700 /opt/mine")
    assert "cannot run" in system.run("/opt/mine/bin/shaftwatch service install").stderr
    system.sh("chmod 755 /opt/mine; /opt/mine/bin/shaftwatch service install")
    system.sh("systemctl enable --now shaftwatch@rig1")
    system.await_ok()
    assert system.sh(f"shaftwatch history {CONFIG}").count("Learned healthy") == 1
    assert "sw_init" in system.sh("shaftwatch manual shaftwatch_frame.h", "olga")
