import json
import os
import select
import subprocess
import tracemalloc

import numpy as np
import pytest
import soundfile

from shaftwatch.acquisition.recordings import open_recording
from shaftwatch.acquisition.simulator import Rig
from shaftwatch.config.simulator import SimulatorSettings
from shaftwatch.daemon.cli.main import main
from support.environment import SHAFTWATCH, shared

BEARINGS = """\
machine: rig
bearings:
  - {name: drive end, balls: 9, ball_diameter: 7.94, pitch_diameter: 39.04}
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "rig.yaml").write_text(BEARINGS)
    return tmp_path


@pytest.fixture
def command(capsys):
    def run(line, *more):
        assert main([*line.split(), *map(str, more), "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    return run


@pytest.fixture
def refusal(capsys):
    def run(line):
        assert main(line.split()) == 2
        return capsys.readouterr().err

    return run


def samples_of(path):
    return np.concatenate(list(open_recording(path).blocks()), axis=1)


def first(analysis):
    return analysis["suspects"][0]["fault"] if analysis["suspects"] else None


def spectraquest(name):
    return shared(f"recordings/spectraquest-1800rpm-{name}.wav")


def test_simulate_writes_the_rig_that_the_flags_describe(command):
    line = "simulate a.wav --seconds 20 --seed 4 --rate 5000 --tachometer --profile 0:0,10s:2500"
    assert command(line, "--fault", "rub,at=12,size=2")["samples"] == 100_000
    settings = SimulatorSettings(
        seed=4,
        profile=[{"at": 0, "rpm": 0}, {"at": 10, "rpm": 2500}],
        faults=[{"kind": "rub", "at": 12, "size": 2}],
    )
    assert np.array_equal(samples_of("a.wav"), Rig(settings, 5000).read(100_000))
    channels = [(channel.role, channel.scale) for channel in open_recording("a.wav").channels]
    assert channels == [("reference", 1), ("measurement", 1), ("tachometer", None)]


def test_simulate_has_flags_for_wander_load_knocks_and_intermittent_faults(command):
    command(
        "simulate a.wav --seconds 9 --wander 0.2,period=1min --load 2:0:0,3s:6:-3,ramp=0.5 "
        "--knock hammer,at=1,blows=3 --knock door,every=4 --fault rub,lasts=300ms,every=2"
    )
    settings = SimulatorSettings(
        wander={"share": 0.2, "period": 60},
        load={"levels": [{"dwell": 2}, {"dwell": 3, "noise_db": 6, "lines_db": -3}], "ramp": 0.5},
        knocks=[{"kind": "hammer", "at": 1, "blows": 3}, {"kind": "door", "every": 4}],
        faults=[{"kind": "rub", "lasts": 0.3, "every": 2}],
    )
    assert np.array_equal(samples_of("a.wav"), Rig(settings).read(9 * 4096)[:2])


def test_flags_are_laid_over_a_config(command, folder):
    (folder / "sim.yaml").write_text(
        "machine: rig\nsource: {kind: simulator, seed: 1, rpm: 1200}\nchannels: [{name: foot}]\n"
    )
    command("simulate a.wav --config sim.yaml --seconds 1 --seed 2")
    assert open_recording("a.wav").names == ("foot",)
    expected = Rig(SimulatorSettings(seed=2, rpm=1200)).read(4096)[1:2]
    assert np.array_equal(samples_of("a.wav"), expected)


def test_only_a_simulation_is_overwritten(command, refusal):
    command("simulate a.wav --seconds 2")
    assert command("simulate a.wav --seconds 1")["samples"] == 4096
    soundfile.write("real.wav", np.zeros(100), 4096)
    assert "no simulation" in refusal("simulate real.wav")
    assert soundfile.info("real.wav").frames == 100


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ("a.wav --fault wobble", "'unbalance'"),
        ("a.wav --fault rub,when=3", "takes at, size"),
        ("a.wav --knock door,until=3", "--knock: until: no such key; a knock takes at"),
        ("a.wav --wander 10", "--wander: share"),
        ("a.wav --load 60:0:0,dwell=3", "takes ramp and scatter"),
        ("a.wav --profile 5:100,2:0", "order"),
        ("a.wav --rate 5", "--rate"),
        ("a.csv", ".wav"),
        ("nowhere/a.wav", "folder"),
    ],
)
def test_simulate_explains_mistakes(refusal, arguments, complaint):
    assert complaint in refusal(f"simulate {arguments}")


def test_a_board_plays_on_the_port_that_it_prints_until_it_is_stopped():
    arguments = [SHAFTWATCH, "simulate", "--board", "text"]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, text=True) as board:
        try:
            port, data = os.open(board.stdout.readline().strip(), os.O_RDONLY | os.O_NOCTTY), b""
            while data.count(b"\n") < 4096:
                assert select.select([port], [], [], 60)[0]
                data += os.read(port, 65536)
            os.close(port)
        finally:
            board.terminate()
    assert board.returncode == 0
    milli_g = np.loadtxt(data.decode().split()[1:-1], delimiter=",")
    assert milli_g.std(axis=0) == pytest.approx([30, 40], rel=0.2)


@pytest.mark.parametrize("config", ["", "--config rig.yaml"])
@pytest.mark.parametrize("nominal", [1710, 1797, 1887])
@pytest.mark.parametrize("race", ["inner", "outer"])
def test_the_right_race_of_a_real_bearing(command, race, nominal, config):
    path = shared(f"recordings/cwru-{race}-race.wav")
    analysis = command(f"analyze --rpm {nominal} {config}", path)
    assert first(analysis) == f"{race}_race"
    assert analysis["speed_rpm"] == pytest.approx(1797, rel=0.01)
    assert analysis["speed_source"] == "spectrum"


@pytest.mark.parametrize("nominal", ["--rpm 1714", "--rpm 1894", ""])
@pytest.mark.parametrize("weight", ["light", "heavy"])
def test_real_unbalance(command, weight, nominal):
    faulty = spectraquest(f"unbalance-very-{weight}")
    analysis = command(f"analyze {nominal}", faulty, "--against", spectraquest("healthy"))
    assert first(analysis) == "unbalance"
    assert analysis["speed_rpm"] == pytest.approx(1804, rel=0.01)


@pytest.mark.parametrize("name", ["inner-race", "outer-race", "healthy"])
def test_other_real_recordings_are_not_called_unbalance(command, name):
    analysis = command(
        "analyze --rpm 1800", spectraquest(name), "--against", spectraquest("healthy")
    )
    assert "unbalance" not in [suspect["fault"] for suspect in analysis["suspects"]]


def test_the_end_of_a_long_recording_is_examined_in_bounded_memory(command):
    command("simulate well.wav --seconds 10 --seed 1")
    command("simulate long.wav --seconds 15min --fault ball,at=14min")
    command("analyze well.wav")  # Imports are not the recording's cost.
    tracemalloc.start()
    analysis = command("analyze long.wav --against well.wav --config rig.yaml")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (first(analysis), analysis["examined"]) == ("ball", [884, 900])
    assert peak < 20e6  # The samples alone would take 59 MB.


def test_a_tachometer_gives_the_speed_and_the_rates_may_differ(command):
    command("simulate well.wav --seconds 10 --rpm 1400 --rate 10000")
    command("simulate ill.wav --seconds 4 --rpm 1400 --seed 1 --fault rub --tachometer")
    analysis = command("analyze ill.wav --against well.wav")
    assert (first(analysis), analysis["speed_source"]) == ("rub", "tachometer")
    assert analysis["speed_rpm"] == pytest.approx(1400, rel=0.005)


def test_a_healthy_recording_at_another_speed_is_pointed_out(command):
    command("simulate well.wav --seconds 4 --rpm 1700 --tachometer")
    command("simulate ill.wav --seconds 4 --tachometer")
    assert "change of speed" in " ".join(command("analyze ill.wav --against well.wav")["notes"])


@pytest.mark.parametrize("given", ["", "--rpm 1900"])
@pytest.mark.parametrize("tachometer", ["", "--tachometer"])
def test_a_run_up_has_no_speed_and_no_suspects(command, tachometer, given):
    command(f"simulate up.wav --seconds 12 --profile 0:500,12:3000 {tachometer}")
    analysis = command(f"analyze up.wav {given}")
    assert (analysis["speed_rpm"], analysis["suspects"]) == (None, [])
    assert "run-up" in analysis["notes"][0]


@pytest.mark.parametrize("tachometer", ["", "--tachometer"])
def test_the_steady_part_between_a_start_and_a_stop_is_examined(command, tachometer):
    profile = "--profile 0:0,5:1900,10:1900,14:0"
    command(f"simulate a.wav --seconds 15 {profile} --fault misalignment {tachometer}")
    command("simulate up.wav --seconds 12 --profile 0:500,12:3000")
    analysis = command("analyze a.wav --rpm 1850 --against up.wav")
    assert analysis["examined"] == pytest.approx([5, 10], abs=0.6)
    assert analysis["speed_rpm"] == pytest.approx(1900, rel=0.005)
    assert first(analysis) == "misalignment"
    assert "not used" in analysis["notes"][1]


@pytest.mark.parametrize("load", ["00", "50", "80", "90"])
def test_a_gearbox_whose_3x_leads_gets_no_speed_and_with_one_no_suspect(command, load):
    path = shared(f"diagnosis/gearbox-healthy-{load}.wav")
    assert command("analyze", path)["speed_rpm"] is None
    against = shared("diagnosis/gearbox-healthy-20.wav")
    for more in ([], ["--against", against]):
        analysis = command("analyze --rpm 1750", path, *more)
        assert (analysis["speed_rpm"], analysis["suspects"]) == (pytest.approx(1782, abs=6), [])


def test_a_speed_channel_gives_the_speed(command, folder):
    samples = Rig(SimulatorSettings(faults=[{"kind": "rub"}])).read(3 * 4096)
    samples[2] = 1.9
    np.save("a.npy", samples.T)
    channels = "channels: [{name: a}, {name: b}, {name: drive, role: speed, scale: 1000}]"
    (folder / "drive.yaml").write_text(f"machine: rig\n{channels}\n")
    analysis = command("analyze a.npy --rate 4096 --config drive.yaml")
    assert (analysis["speed_rpm"], first(analysis)) == (pytest.approx(1900), "rub")


def test_a_gap_is_left_out(command):
    samples = Rig(SimulatorSettings(faults=[{"kind": "looseness"}])).read(5 * 4096)[:2]
    samples[1, 4000:4096] = np.nan
    np.save("gap.npy", samples.T)
    analysis = command("analyze gap.npy --rate 4096 --rpm 1900")
    assert (first(analysis), analysis["examined"]) == ("looseness", [1, 5])


def test_with_no_speed_there_are_no_suspects(command):
    soundfile.write("noise.wav", np.random.default_rng(0).normal(0, 0.1, 8192), 4096)
    analysis = command("analyze noise.wav")
    assert (analysis["speed_rpm"], analysis["suspects"]) == (None, [])
    assert "--rpm" in analysis["notes"][0]
    assert command("analyze noise.wav --rpm 1500")["speed_source"] == "nominal"


def test_analyze_explains_mistakes(command, refusal):
    command("simulate short.wav --seconds 0.2")
    assert "record 2 s or more" in refusal("analyze short.wav")
    command("simulate two.wav --seconds 2")
    soundfile.write("one.wav", np.zeros(8192), 4096)
    assert "--columns" in refusal("analyze two.wav --against one.wav")


def test_the_text_for_people(command, capsys):
    command("simulate a.wav --seconds 4 --fault oil_whirl")
    assert main(["analyze", "a.wav", "--rpm", "1850"]) == 0
    assert "1. oil whirl\n   A line at 0.44X" in capsys.readouterr().out
