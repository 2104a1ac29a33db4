import json
import re
import socket

import pytest

from shaftwatch.config.loader import load_config
from shaftwatch.config.templates import KINDS
from shaftwatch.daemon.cli.main import main
from support.environment import shaftwatch


def init(path, kind="simulator"):
    assert main(["init", "--source", kind, str(path)]) == 0
    return load_config(path)


def ports(config):
    addresses = [config.publish.events, config.publish.control, config.web.listen]
    return [int(address.rpartition(":")[2]) for address in addresses]


@pytest.mark.parametrize("kind", KINDS)
def test_a_fresh_config_is_valid_and_has_absolute_limits(tmp_path, kind):
    config = init(tmp_path / "new" / "rig1.yaml", kind)
    assert (config.machine, config.source.kind) == ("rig1", kind)
    assert config.in_g
    assert config.detectors.levels.limits.bounds
    assert main(["check", str(tmp_path / "new" / "rig1.yaml")]) == 0


@pytest.mark.parametrize("kind", KINDS)
def test_the_examples_in_its_comments_are_valid(tmp_path, kind):
    path = tmp_path / "rig1.yaml"
    init(path, kind)
    text = re.sub(r"(?m)^( *)# (?=- \{|[a-z_]+: )", r"\1", path.read_text())
    path.write_text(text.replace("columns: [1, 2]", "columns: [1, 2, 3]"))
    config = load_config(path)
    assert config.tachometer and config.bearings and config.mqtt and config.shaft.max_rpm


@pytest.mark.parametrize(
    ("file", "machine"),
    [("01.yaml", "01"), ("null.yml", "null"), ("Rig #2.yaml", "Rig -2"), ("+.yaml", "rig")],
)
def test_the_machine_is_named_after_the_file(tmp_path, file, machine):
    assert init(tmp_path / file).machine == machine


def test_init_overwrites_nothing(tmp_path, capsys):
    path = tmp_path / "rig1.yaml"
    path.write_text("mine")
    for target in (path, tmp_path, path / "below.yaml"):
        assert main(["init", "--source", "file", str(target)]) == 2
    assert path.read_text() == "mine"
    assert "exists already" in capsys.readouterr().err


def test_machines_get_ports_of_their_own(tmp_path):
    (tmp_path / "defaults.yaml").write_text("machine: defaults")
    (tmp_path / "broken.yml").write_text("machine: a\noops: 1\nweb: {listen: '127.0.0.1:8421'}")
    taken = [5556, 5557, 8421, *ports(init(tmp_path / "a.yaml")), *ports(init(tmp_path / "b.yaml"))]
    assert len(set(taken)) == len(taken)


def test_a_port_in_use_is_avoided(tmp_path):
    first = ports(init(tmp_path / "one" / "a.yaml"))
    with socket.create_server(("127.0.0.1", first[2])):
        assert first[2] not in ports(init(tmp_path / "two" / "a.yaml"))


def test_check_warns_of_a_slow_port(tmp_path):
    path = tmp_path / "rig1.yaml"
    path.write_text("machine: rig1\nsource: {kind: serial, port: COM3, baud: 115200}")
    result = shaftwatch("check", path, "--json")
    report = json.loads(result.stdout)
    assert result.returncode == 0
    assert report["state_dir"] == f"{path}.state"
    assert "115200 baud cannot carry" in report["warnings"][0]


def test_check_refuses_a_bad_config(tmp_path):
    path = tmp_path / "rig1.yaml"
    path.write_text("machine: rig1\nlerning: {seconds: 60}")
    result = shaftwatch("check", path, "--json")
    assert (result.returncode, result.stdout) == (2, "")
    assert result.stderr.endswith(f"{path}:2: lerning: unknown key; did you mean `learning`?\n")


def test_check_probes_the_source(tmp_path, capsys):
    path = tmp_path / "rig1.yaml"
    path.write_text("machine: rig1\nsource: {kind: simulator}\nchannels: [{name: pedestal}]")
    assert main(["check", str(path), "--probe", "--json"]) == 0
    verdict, *probed = capsys.readouterr().out.splitlines()
    assert json.loads(verdict)["valid"]
    assert "pedestal" in str([json.loads(line) for line in probed])


@pytest.mark.parametrize(
    ("other", "clash"),
    [
        ("machine: rig1\npublish: {events: 'ipc:///a', control: 'ipc:///b'}", "machine rig1"),
        ("machine: b\noops: [\nweb: {listen: '0.0.0.0:7001'}", "`publish.events` is tcp"),
        ("machine: b\npublish: {control: 'tcp://localhost:7002'}", "as `publish.control`"),
        ("machine: b\nstate_dir: rig1.yaml.state", "also keeps its state"),
        ("machine: b\npublish: {control: 'tcp://127.0.0.2:7002'}", None),
        ("recordings: []", None),
    ],
)
def test_check_notices_what_another_config_in_the_folder_has(tmp_path, capsys, other, clash):
    publish = {"events": "tcp://127.0.0.1:7001", "control": "tcp://127.0.0.1:7002"}
    (tmp_path / "rig1.yaml").write_text(json.dumps({"machine": "rig1", "publish": publish}))
    (tmp_path / "other.yml").write_text(other)
    assert main(["check", str(tmp_path / "rig1.yaml"), "--json"]) == 0
    warnings = json.loads(capsys.readouterr().out)["warnings"]
    assert [clash in text and "other.yml" in text for text in warnings] == [True] * bool(clash)
