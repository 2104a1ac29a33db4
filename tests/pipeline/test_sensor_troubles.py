"""What boards and wiring do to a signal is never blamed on the machine, and hides no fault."""

import json

import numpy as np
import pytest
import soundfile
from scipy import signal

from shaftwatch.daemon.cli.main import main
from shaftwatch.daemon.cli.probe import probe
from shaftwatch.daemon.offline import arrays
from support.live import configure
from support.pipeline import RATE, config, first, plain, raised, replay, select

SECONDS, ONSET = 36, 20
HEALTHY = plain(SECONDS)[:2]
AGE = np.arange(SECONDS * RATE) / RATE - ONSET
GRAVITY = np.array([[0], [1.0]])


def counts(samples):
    return np.round(samples * 2048) / 2048


def held(hertz):
    latest = np.floor(np.arange(len(AGE)) * hertz / RATE) * RATE / hertz
    return counts(HEALTHY + GRAVITY)[:, latest.astype(int)]


def wander(size):
    white = np.random.default_rng(3).normal(size=len(AGE))
    slow = signal.sosfilt(signal.butter(4, 0.6, fs=RATE, output="sos"), white * (AGE > 0))
    return HEALTHY + size * slow / slow[AGE > 0].std()


def hum(size, mains):
    angle = 2 * np.pi * (mains + 0.03) * AGE
    return HEALTHY + [[0], [size]] * (np.sin(angle) + 0.3 * np.sin(3 * angle)) * (AGE % 8 < 3)


def shock(size, tau):
    return HEALTHY + np.where(AGE < 0.05, 50, size * np.exp(-AGE.clip(0) / tau))


def from_onset(spoilt, offset=0):
    return np.where(AGE < 0, HEALTHY + offset, spoilt)


BROKEN = {
    "100 Hz": (lambda: from_onset(held(100), GRAVITY), "about 96 new ones"),
    "3200 Hz": (lambda: from_onset(held(3200), GRAVITY), "repeats its samples"),
    "a quarter of the range": (lambda: from_onset(4 * (HEALTHY + GRAVITY), GRAVITY), "4 times"),
    "twice the range": (lambda: from_onset((HEALTHY + GRAVITY) / 2, GRAVITY), "0.5 times"),
    "unsigned": (lambda: from_onset(counts(HEALTHY) % 32), "unsigned"),
    "a wild bias": (lambda: from_onset(wander(30)), "bias that drifts"),
    "50 Hz hum": (lambda: from_onset(hum(0.5, 50)), "hum at 50 Hz"),
    "60 Hz hum": (lambda: from_onset(hum(5, 60)), "hum at 60 Hz"),
}
BEARABLE = {
    "a shock": lambda: from_onset(shock(5, 3)),
    "a long shock": lambda: from_onset(shock(-10, 10)),
    "a wandering bias": lambda: from_onset(wander(0.6)),
}


def settings():
    return config(12, shaft={"rpm": 1900})


@pytest.mark.parametrize("trouble", BROKEN)
def test_a_useless_signal_is_one_fault_that_names_its_cause(trouble):
    spoil, cause = BROKEN[trouble]
    events = replay(spoil(), settings())
    alarms = raised(events)
    assert {alarm["severity"] for alarm in alarms} == {"fault"}
    assert len({alarm["channel"] for alarm in alarms}) == len(alarms)
    assert all(ONSET < alarm["t"] < ONSET + 4 and cause in alarm["message"] for alarm in alarms)
    assert select(events, "condition")[-1]["condition"] == "unknown"


@pytest.mark.parametrize("trouble", ["100 Hz", "unsigned"])
@pytest.mark.parametrize("rate", [3200, 5120])
def test_the_resampler_does_not_hide_it(trouble, rate):
    alarms = raised(arrays.replay(BROKEN[trouble][0]().T, RATE, {"sample_rate": rate}, learn=12))
    assert [alarm["severity"] for alarm in alarms] == ["fault", "fault"]
    assert ("repeats" if trouble == "100 Hz" else "unsigned") in alarms[0]["message"]


@pytest.mark.parametrize("trouble", BEARABLE)
def test_a_drifting_bias_is_filtered_out_and_a_fault_behind_it_is_seen(trouble):
    samples = BEARABLE[trouble]() + 1.5 * HEALTHY * (AGE > 12)
    events = replay(samples, settings())
    assert (
        ONSET + 12 < first(raised(events)) <= first(raised(events, severity="danger")) < ONSET + 13
    )
    assert not raised(events, severity="fault")


def test_louder_vibration_on_steady_gravity_is_the_machines():
    events = replay(from_onset(4 * HEALTHY) + GRAVITY, settings())
    assert first(raised(events, severity="danger")) < ONSET + 1
    assert not raised(events, severity="fault")


def test_unbalance_at_the_mains_frequency_is_the_machines():
    samples = plain(30, [(0, 2995)], lines=(1, 0.3, 0.3, 0.2))[:2]
    samples[:, 20 * RATE :] = plain(30, [(0, 2995)], lines=(4, 0.3, 0.3, 0.2))[:2, 20 * RATE :]
    events = replay(samples, config(12, shaft={"rpm": 2990}))
    assert first(raised(events, severity="danger")) < 21
    assert not raised(events, severity="fault")


@pytest.mark.parametrize("late", [0.03, 0.1])
def test_an_axis_without_gravity_shares_the_range_of_one_that_has_it(late):
    events = replay((HEALTHY + GRAVITY) * np.where(late < AGE, 8, 1), settings())
    assert [alarm["severity"] for alarm in raised(events)] == ["fault", "fault"]


@pytest.mark.parametrize("rpm", [3000, 3600])
@pytest.mark.parametrize("lines", [(1,), (1, 0.4, 0.2)])
def test_a_shaft_that_leaps_to_the_mains_frequency_is_no_hum(rpm, lines):
    events = replay(plain(26, [(18, 1900), (18.3, rpm)], lines=lines), settings())
    assert not raised(events, severity="fault")
    assert select(events, "state")[-1]["t"] > 18


def test_an_order_near_a_harmonic_of_the_mains_is_the_machines():
    samples = plain(26, [(0, 1482)], hum=0.1)[:2]
    samples += 0.3 * np.sin(2 * np.pi * 148.2 * AGE[: 26 * RATE]) * (AGE[: 26 * RATE] > 0)
    events = replay(samples, config(12, shaft={"rpm": 1490}))
    assert first(raised(events, severity="danger")) < ONSET + 1
    assert all(trend["channels"]["motor"]["rms"] for trend in select(events, "trend"))


def test_hum_hides_no_stop():
    samples = plain(SECONDS, [(24, 1900), (26, 0)])[:2]
    samples[1] += 0.5 * np.sin(2 * np.pi * 50 * AGE) * (AGE > 0)
    events = replay(samples, settings())
    assert [alarm["id"] for alarm in raised(events)] == ["sensor/pedestal/fault"]
    assert select(events, "state")[-1]["state"] == "stopped"


@pytest.mark.parametrize(
    "profile",
    [[(14, 1900), (44, 0)], [(14, 1900), (16, 0), (19, 0), (49, 1900)]],
    ids=["down", "up"],
)
def test_hum_that_was_learned_is_no_fault_at_a_low_speed(profile):
    events = replay(plain(46, profile, hum=0.2), config(12, tachometer=True))
    assert not raised(events, severity="fault")
    assert select(events, "state", state="stopped")


def test_a_range_that_is_set_back_ends_its_fault():
    events = replay((HEALTHY + GRAVITY) * np.where(abs(AGE - 4) < 4, 2, 1), settings())
    assert len(raised(events)) == len(raised(events, severity="fault")) == 2
    assert select(events, "condition")[-1]["condition"] == "ok"


def test_sensors_that_never_worked_are_no_machine_that_never_settles():
    events = replay(counts(HEALTHY) % 32, config(12, learning={"transient_limit": 10}))
    assert {alarm["severity"] for alarm in raised(events)} == {"fault"}


FOUND = {
    "100 Hz": (BROKEN["100 Hz"][0], "repeats", True),
    "unsigned": (BROKEN["unsigned"][0], "unsigned", True),
    "range": (BROKEN["twice the range"][0], "another range", True),
    "hum": (BROKEN["50 Hz hum"][0], "mains hum", False),
    "drift": (BEARABLE["a wandering bias"], "wanders below 1 Hz", False),
}


@pytest.mark.parametrize("trouble", FOUND)
def test_info_and_the_probe_report_the_same_troubles(trouble, tmp_path, capsys, caplog):
    spoil, words, useless = FOUND[trouble]
    path = tmp_path / "run.wav"
    soundfile.write(path, spoil()[:, abs(AGE - 1) < 3.5].T, RATE, "FLOAT")
    assert main(["info", str(path), "--json"]) == 0
    printed = capsys.readouterr()
    assert words in printed.err + caplog.text
    assert bool(json.loads(printed.out)["channels"][1]["problem"]) == useless
    assert probe(configure({"kind": "file", "path": path, "pace": 20}), False) == useless
    assert words in capsys.readouterr().out


def test_info_examines_a_recording_that_is_shorter_than_a_tick(tmp_path, capsys):
    np.save(tmp_path / "run.npy", np.repeat(HEALTHY[0, :100], 4))
    assert main(["info", str(tmp_path / "run.npy"), "--rate", "25600", "--json"]) == 0
    assert "6400 new ones" in json.loads(capsys.readouterr().out)["channels"][0]["problem"]
