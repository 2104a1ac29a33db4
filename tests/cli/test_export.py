"""`export`, with its files read back by pyuff and by our own reader."""

import numpy as np
import pytest
import pyuff

from shaftwatch.acquisition.recordings import RecordingWriter, open_recording
from shaftwatch.config.machine import Channel
from shaftwatch.daemon.cli.main import main
from shaftwatch.daemon.offline import export

RATE = 12800 / 3
SAMPLES = np.random.default_rng(0).normal(size=(3, 6000)).astype(np.float32)
CHANNELS = [
    Channel(name="Lüfter\n    -1\n" + "é" * 50, scale=1),
    Channel(name="pedestal", scale=1),
    Channel(name="key", role="tachometer", pulses_per_turn=2),
]
NOTE = {"machine": "fan", "trigger": 1.0, "incident": "incident-4", "speed_rpm": 1487.2}


@pytest.fixture(autouse=True)
def capture(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with RecordingWriter("capture.wav", RATE, CHANNELS, NOTE) as writer:
        writer.write(SAMPLES)


def exported(line):
    assert main(["export", *line.split()]) == 0
    return pyuff.UFF(line.split()[1]).read_sets()


def column(sets, key):
    return [one[key] for one in sets]


def test_a_capture_keeps_its_samples_units_speed_and_tachometer(tmp_path):
    sets = exported("capture.wav out.uff")
    assert np.allclose(column(sets, "data"), SAMPLES, rtol=1e-10, atol=0)
    assert column(sets, "abscissa_inc") == pytest.approx([1 / RATE] * 3, rel=1e-5)
    assert column(sets, "ordinate_axis_units_lab") == ["g", "g", "NONE"]
    assert column(sets, "ordinate_spec_data_type") == [12, 12, 0]
    assert [sets[2][f"id{line}"] for line in (1, 2, 4, 5)] == [
        "key",
        "fan",
        "4266.666667 Hz, 1487.2 rpm, trigger at 1 s, incident-4",
        "tachometer, 2 per turn",
    ]
    lines = (tmp_path / "out.uff").read_bytes().splitlines()
    assert max(len(line.rstrip()) for line in lines) <= 80
    again = open_recording("out.uff")
    assert (again.names[0][:11], again.units) == ("Lüfter -1 é", ("g", "g", ""))
    assert np.allclose(np.hstack(list(again.blocks())), SAMPLES)


def test_a_config_names_and_scales_raw_signals_once(tmp_path, caplog):
    channels = "[{name: motor, scale: 0.01}, {name: drive, role: speed, scale: 300}]"
    (tmp_path / "fan.yaml").write_text(f"machine: fan\nchannels: {channels}\n")
    np.savetxt("raw.csv", SAMPLES.T, delimiter=",", header="a,b,c (m/s2)", comments="")
    sets = exported("raw.csv out.uff --rate 5000 --config fan.yaml")
    assert column(sets, "id1") == ["motor", "drive", "c (m/s2)"]
    assert column(sets, "ordinate_axis_units_lab") == ["g", "rpm", "m/s2"]
    assert np.allclose(column(sets, "data"), SAMPLES * [[0.01], [300], [1]])
    assert np.allclose(exported("capture.wav out.uff --config fan.yaml")[0]["data"], SAMPLES[0])
    assert "no unit" not in caplog.text
    exported("raw.csv out.uff --rate 5000")
    assert "no unit is known for a, b;" in caplog.text


def test_a_gap_keeps_its_place_and_is_owned_up_to(caplog):
    samples = SAMPLES.copy()
    samples[1, 3000:3100] = np.nan
    np.save("gap.npy", samples.T)
    sets = exported("gap.npy out.uff --rate 1000 --skip 2 --seconds 3")
    assert np.allclose(column(sets, "data"), np.nan_to_num(samples[:, 2000:5000]))
    assert sets[1]["id5"] == "100 missing samples are 0, the first at 1 s"
    assert sets[1]["id5"] in caplog.text


@pytest.mark.parametrize(
    ("line", "complaint"),
    [
        ("capture.wav capture.wav", "ends in .uff"),
        ("earlier.uff earlier.uff", "is the recording itself"),
        ("capture.wav theirs.uff", "is no earlier export"),
        ("capture.wav earlier.uff --skip 1min", "check --skip"),
        ("capture.wav earlier.uff", "choose a part with --skip and --seconds"),
        ("capture.wav theirs.uff/out.uff --seconds 0.1", "cannot write theirs.uff/out.uff"),
    ],
)
def test_a_refusal_names_its_cause_and_loses_nothing(
    tmp_path, capsys, monkeypatch, line, complaint
):
    exported("capture.wav earlier.uff")
    (tmp_path / "theirs.uff").write_text("an analyst's own")
    monkeypatch.setattr(export, "MOST_VALUES", 9000)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert main(["export", *line.split()]) == 2
    assert complaint in capsys.readouterr().err
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
