import codecs
import os
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from shaftwatch.config import document
from shaftwatch.config.errors import ConfigError
from shaftwatch.config.loader import load_config
from shaftwatch.config.paths import default_state_dir, state_dir

RIG = """\
machine: rig1
sample_rate: 4096
source: {kind: serial, port: /dev/ttyACM0, baud: 921600, format: text}
channels:                                      # 1 mg = 9810 µm/s²
  - {name: motor, role: reference, scale: 0.001}
  - {name: pedestal, role: measurement, scale: 1e-3}
  - {name: key, role: tachometer, pulses_per_turn: 1}
shaft: {rpm: 1900, max_rpm: 3000}
bearings:
  - {name: drive end, balls: 9, ball_diameter: 7.94, pitch_diameter: 39.04}
learning: {seconds: 10min, runs: 10}
publish: {events: "tcp://127.0.0.1:5556", control: "tcp://127.0.0.1:5557"}
web: {listen: "127.0.0.1:8420"}
state_dir: ./state
"""
NI = "source: {kind: nidaq, inputs: [{physical: a/ai0, sensitivity: 100}, {physical: a/ai1, %s}]}"


@pytest.fixture
def load(tmp_path):
    def load(content):
        path = tmp_path / "rig.yaml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_config(path)

    return load


@pytest.fixture
def mistakes(load, tmp_path):
    def mistakes(content):
        with pytest.raises(ConfigError) as caught:
            load(content)
        return str(caught.value).replace(f"{tmp_path}{os.sep}", "").splitlines()

    return mistakes


def test_a_whole_config(load, tmp_path):
    config = load(RIG)
    assert [channel.scale for channel in config.channels] == [0.001, 0.001, None]
    assert config.in_g
    assert config.learning.seconds == 600
    assert state_dir(config) == tmp_path / "state"


@pytest.mark.parametrize(
    "saved",
    [
        codecs.BOM_UTF8 + RIG.encode(),
        RIG.encode("utf-16"),
        RIG.encode("utf-16-be"),
        RIG.encode("utf-32"),
        RIG.encode("cp1252"),
        RIG.replace("\n", "\r\n") + "\x1a",
        RIG.replace("  - ", "\xa0\xa0- "),
        f"---\n{RIG}...\n",
        RIG + "detectors:\n  # spectrum: {enabled: false}\nalarms:\nmqtt:\n",
        RIG + "detectors:\n  levels:\n    limits:\n",
    ],
    ids=range(10),
)
def test_a_file_as_people_save_it_reads_like_a_clean_one(load, saved):
    assert load(saved) == load(RIG)


@pytest.mark.parametrize("name", ["01", "7", "1.10", "1.5", "no", "1e3", "2024-01-01", "Prüf 1"])
def test_a_name_stays_as_written(load, name):
    assert load(f"machine: {name}").machine == name


def test_aliases_and_merges(load):
    config = load("machine: a\nchannels: [&first {name: x, scale: 2}, {<<: *first, name: y}]")
    assert [(channel.name, channel.scale) for channel in config.channels] == [("x", 2), ("y", 2)]


def test_all_mistakes_come_at_once_with_line_key_and_cure(mistakes):
    assert mistakes("machine: a\nmachine: b\nlearning:\n  secs: 60\n  runs: many\n") == [
        "rig.yaml:2: machine: duplicate key, first set on line 1; keep one",
        "rig.yaml:4: learning.secs: unknown key; did you mean `seconds`?",
        "rig.yaml:5: learning.runs: must be a whole number, not 'many'",
    ]


def test_a_conflict_between_sections_is_not_hidden_by_another_mistake(mistakes):
    found = mistakes("machine: a/b\ndetectors: {levels: {limits: {machine_class: I}}}")
    assert [line.split(": ")[1] for line in found] == ["machine", "detectors.levels.limits"]


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("detector:", "detector: unknown key; did you mean `detectors`?"),
        ("max_rpm: 3000", "did you mean `shaft.max_rpm`?"),
        ("source: {kind: seral}", "source.kind: must be one of nidaq, serial, file, simulator, n"),
        ("source: {port: COM3}", "source.kind: must be one of"),
        ("source: {kind: serial}", "source.port: is required"),
        ("source: {kind: file, path: a, lop: true}", "source.lop: unknown key; did you mean `loop"),
        ("source: {kind: serial, port: a, columns: [1]}", "source.columns: must list 2"),
        ("shaft: {rpm: 1900,5}", "decimal mark"),
        ("shaft: {rpm:1900}", "a space after the colon"),
        ("shaft: {rpm: .nan}", "shaft.rpm: must be a plain number"),
        ("shaft: {rpm: true}", "shaft.rpm: must be a plain number"),
        ("shaft: {rpm: -1}", "shaft.rpm: must be greater than 0, not -1"),
        ("shaft: {rpm: 1900, max_rpm: 300}", "shaft.max_rpm: is below `rpm`"),
        ("shaft: 1900", "shaft: must be a section"),
        ("learning: {seconds: 3 weeks}", "write it like 90, 90s, 10min"),
        ("learning: {runs: }", "learning.runs: has no value"),
        ("channels: [{name: a}, {name: a}]", "channels[2].name: 'a' is taken"),
        ("channels: [{name: all}]", "channels[1].name: `all` stands for the whole machine"),
        ("channels: [{name: a, role: tacho}]", "did you mean `tachometer`?"),
        ("channels: [{name: a, role: tachometer}]", "no accelerometer"),
        ("channels: []", "no accelerometer"),
        ("channels: [{name: a, role: reference}, {name: b, role: reference}]", "only one channel"),
        ("channels: [{name: a, scale: 0}]", "channels[1].scale: 0 would erase"),
        ("channels: [{name: a, pulses_per_turn: 2}]", "add `role: tachometer`"),
        (f"channels: {[{'name': f'c{n}'} for n in range(33)]}", "over the limit of 32"),
        ("bearings: [{name: a, balls: 9, ball_diameter: 8, pitch_diameter: 1.5}]", "in one unit"),
        ("detectors: {levels: {limits: {rms: {danger: 1}}}}", "give a `scale` to reference, mea"),
        ("\tshaft: {}", "indent with spaces"),
        ('state_dir: "C:\\state"', "single quotes"),
        ('state_dir: "C:\\temp"', "single quotes"),
        ("state_dir: ~nobody-at-all/state", "no known home folder"),
        ("state_dir: !!python/name:os.getcwd x", "tags are not read"),
        ("shaft: &a {rpm: *a}", "no &a is complete"),
        ("--- {machine: b}", "a second document"),
        ("shaft: \x07", "control character"),
        ('"\\e[2J": 1', "\\x1b[2J: unknown key"),
    ],
    ids=lambda text: text[:30],
)
def test_a_mistake_is_explained(mistakes, line, expected):
    (found,) = mistakes(f"machine: a\n{line}\n")
    assert found.startswith("rig.yaml:2: ")
    assert expected in found


@pytest.mark.parametrize("name", ["a/b", "..", "a+b", "'a#'", '"a\\nb"', "''", "x" * 65])
def test_a_machine_name_must_suit_topics_and_folders(mistakes, name):
    assert mistakes(f"machine: {name}")[0].startswith("rig.yaml:1: machine: ")


def test_a_value_in_an_unknown_code_page_is_not_guessed(mistakes):
    assert "save the file as UTF-8" in mistakes("machine: Süd".encode("cp1252"))[0]


def test_a_file_that_is_no_config(mistakes, tmp_path):
    assert "machine: is required" in mistakes("")[0]
    assert "is not a config" in mistakes("0.1,0.2\n0.3,0.4\n")[0]
    with pytest.raises(ConfigError, match="does not exist"):
        load_config(tmp_path / "absent.yaml")
    with pytest.raises(ConfigError, match="cannot read"):
        load_config(tmp_path)


def test_limits(mistakes):
    levels = [f"k{n + 1}: &a{n + 1} [{', '.join([f'*a{n}'] * 9)}]" for n in range(12)]
    assert "more than 10000 values" in mistakes("\n".join(["k0: &a0 x", *levels]))[0]
    assert "more than 200 aliases" in mistakes(f"a: &a 1\nb: [{'*a, ' * 201}]")[0]
    assert "nested more than 16" in mistakes("a: " + "[" * 200)[0]
    assert "too large" in mistakes("#" * (document.MAX_BYTES + 1))[0]


@pytest.mark.parametrize(
    ("source", "in_g"),
    [
        ("", False),
        ("source: {kind: simulator}", True),
        (NI % "sensitivity: 10", True),
        (NI % "type: voltage", False),
    ],
)
def test_some_sources_give_g_by_themselves(load, source, in_g):
    assert load(f"machine: a\n{source}").in_g is in_g


@given(
    st.integers(0, len(RIG)), st.integers(0, 20), st.binary(max_size=4) | st.text("[]{}:,&*-'\n ")
)
def test_any_damage_gives_a_config_or_a_config_error(tmp_path_factory, at, cut, junk):
    path = tmp_path_factory.getbasetemp() / "damaged.yaml"
    junk = junk if isinstance(junk, bytes) else junk.encode()
    path.write_bytes(RIG[:at].encode() + junk + RIG[at + cut :].encode())
    try:
        assert load_config(path).machine
    except ConfigError as error:
        assert str(error).startswith(str(path))


class TestStateFolder:
    def test_of_the_service(self, tmp_path):
        folder = default_state_dir(Path("/etc/shaftwatch/a.yaml"), "rig1")
        assert folder == Path("/var/lib/shaftwatch/rig1")
        folder = default_state_dir(tmp_path / "etc/shaftwatch/a.yaml", "rig1")
        assert folder == tmp_path / "var/lib/shaftwatch/rig1"

    def test_is_the_same_from_any_folder_and_environment(self, load, tmp_path, monkeypatch):
        folder = load("machine: a").state_dir
        monkeypatch.chdir(tmp_path)
        monkeypatch.setenv("STATE_DIRECTORY", str(tmp_path))
        monkeypatch.delenv("HOME", raising=False)
        assert load_config("rig.yaml").state_dir == folder == tmp_path / "rig.yaml.state"

    def test_is_not_shared_by_configs_of_one_machine_name(self, tmp_path):
        files = [tmp_path / name for name in ("a.yaml", "a.yml", "b/a.yaml")]
        assert len({default_state_dir(file, "rig1") for file in files}) == 3

    def test_of_a_unit_that_cannot_write_beside_its_config(self, tmp_path, monkeypatch):
        monkeypatch.setenv("STATE_DIRECTORY", str(tmp_path))
        # Not even root can write in a folder that is not there.
        files = [tmp_path / "configs" / name for name in ("a.yaml", "b.yaml")]
        first, second = (default_state_dir(file, "rig1") for file in files)
        assert first.parent == second.parent == tmp_path
        assert first != second
        first.mkdir()
        files[0].parent.mkdir()
        assert default_state_dir(files[0], "rig1") == first


@pytest.mark.parametrize(
    "text",
    [
        "URL",
        "URL: 1",
        "url:URL: 1",
        "web: URL",
        "sample_rate: URL",
        "learning: {seconds: URL}",
        "alarms: {warn_on: URL}",
        "publish: {events: URL}",
        "web: {listen: URL}",
        "channels: [URL]",
    ],
)
@pytest.mark.parametrize("url", ["mailtos://me:hunter2@host", "json://a'b:hunter2@host"])
def test_a_url_in_the_wrong_place_is_not_echoed(mistakes, text, url):
    assert "hunter2" not in str(mistakes(f"machine: rig1\n{text.replace('URL', url)}\n"))


@pytest.mark.parametrize(
    "text",
    [
        "mqtt: {host: a, url: json://host/a,hunter2}",
        "web: {notify: mailtos://me:a,b,hunter2@host, listen: '127.0.0.1:1'}",
        "notify: [{url: json://host/a,hunter2,hunter2}]",
    ],
)
def test_a_url_that_yaml_splits_at_a_comma_is_not_echoed(mistakes, text):
    said = str(mistakes(f"machine: rig1\n{text}\n"))
    assert "hunter2" not in said and "in quotes" in said


@pytest.mark.parametrize("name", ["name: hook", "name : hook"])
def test_a_key_may_follow_a_url_with_no_space(load, name):
    (target,) = load(f"machine: rig1\nnotify: [{{url: json://host/a,{name}}}]\n").notify
    assert (target.url.get_secret_value(), target.name) == ("json://host/a", "hook")


def test_an_endpoint_and_the_examples_are_still_shown(mistakes):
    endpoint, link = mistakes("machine: a\npublish: {events: tcp://a}\nweb: {public_url: a}")
    assert "cannot read 'tcp://a'; write it like tcp://127.0.0.1:5556 or ipc:///run" in endpoint
    assert "like http://rig1.example:8420/, with no password" in link
