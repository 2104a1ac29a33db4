import json
import re

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

from shaftwatch.config.errors import ShaftwatchError
from shaftwatch.daemon.cli.main import main
from shaftwatch.daemon.offline.evaluation import evaluate, load_trials
from shaftwatch.daemon.offline.evaluation.changes import pair
from shaftwatch.daemon.offline.evaluation.scores import ROC_POINTS, ranking
from shaftwatch.daemon.offline.evaluation.truth import Span, Truth
from support.environment import ROOT
from support.pipeline import RATE, config, first, plain, raised, replay

STOP = (0, 1900), (25, 1900), (29, 0), (40, 0), (44, 1900)


def louder(samples, *stretches):
    for start, end in stretches:
        samples[:, start * RATE : end * RATE] *= 3
    return samples


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("recordings")
    signals = {
        "healthy": plain(30),
        "faulty": 3 * plain(10, seed=1),
        "run": louder(plain(40), (30, 40)),
        "twice": louder(plain(75), (20, 25), (65, 70)),
        "stop": plain(60, STOP),
    }
    for name, samples in signals.items():
        soundfile.write(folder / f"{name}.wav", samples[:2].T, RATE, subtype="FLOAT")
    return folder


@pytest.fixture
def labels(folder):
    def write(*recordings):
        path = folder / "labels.yaml"
        path.write_text("recordings:\n" + "".join(f"  - {{{one}}}\n" for one in recordings))
        return path

    return write


@pytest.fixture
def score(labels):
    return lambda *recordings, learn=10: evaluate(load_trials(labels(*recordings), learn=learn))


def test_a_plain_fault_is_scored_as_a_replay_sees_it(score, folder):
    result = score("path: run.wav, faulty: {start: 30}, changes: 30")
    events = replay(soundfile.read(folder / "run.wav")[0].T, config(learn=10))
    overall = result["overall"]
    assert overall["auc"] == overall["sensitivity"] == overall["specificity"] == 1
    assert (overall["caught"], overall["faulty_seconds"], overall["false_alarms"]) == (1, 10, 0)
    assert overall["delay"]["median"] == first(raised(events)) - 30
    assert list(result["detectors"]) == ["martingale", "extremes", "spectrum", "wavelet", "levels"]
    for name, figures in result["detectors"].items():
        assert figures["delay"]["median"] == first(raised(events, detector=name)) - 30
    assert result["changes"]["f1"] == 1


def test_wrong_labels_score_badly(score):
    result = score("path: run.wav, faulty: {start: 15, end: 25}, changes: [15, 25]")
    overall, changes = result["overall"], result["changes"]
    assert overall["auc"] < 0.5
    assert (overall["sensitivity"], overall["caught"], overall["delay"]) == (0, 0, None)
    assert overall["specificity"] == pytest.approx(1 - 10 / overall["healthy_seconds"])
    assert overall["false_alarms_per_hour"] == pytest.approx(3600 / overall["healthy_seconds"])
    assert (changes["found"], changes["missed"], changes["false"], changes["f1"]) == (0, 2, 1, 0)


def test_false_alarms_count_once_for_each_disturbance(score):
    result = score("path: twice.wav")
    assert result["overall"]["false_alarms"] == result["detectors"]["levels"]["false_alarms"] == 2
    assert [int(alarm["t"]) for alarm in result["recordings"][0]["false_alarms"]] == [20, 65]


def test_a_standing_alarm_catches_a_fault_only_if_it_arose_in_ignored_time(score):
    unsure = score("path: run.wav, ignore: {start: 28, end: 38}, faulty: {start: 38}")["overall"]
    assert (unsure["delay"]["median"], unsure["false_alarms"]) == (0, 0)
    late = score("path: run.wav, faulty: {start: 38}")["overall"]
    assert (late["caught"], late["false_alarms"]) == (0, 1)


def test_learning_and_stops_are_not_healthy_time_and_undefined_figures_are_null(score):
    result = score("path: stop.wav")
    overall, time = result["overall"], result["recordings"][0]["time"]["healthy"]
    assert sum(time.values()) == 60
    assert time["stopped"] >= 5
    assert overall["healthy_seconds"] == time["judged"] <= 60 - 10 - 15
    assert overall["false_alarms_per_hour"] == 0
    assert [overall[key] for key in ("auc", "roc", "sensitivity", "delay")] == [None] * 4
    assert result["changes"] is None


def test_a_fault_in_time_that_is_not_judged_is_still_missed(score):
    overall = score("path: stop.wav, faulty: {start: 33, end: 38}")["overall"]
    assert (overall["faults"], overall["caught"], overall["sensitivity"]) == (1, 0, None)


def test_with_no_baseline_nothing_is_claimed(score):
    result = score("path: healthy.wav, changes: 1", learn=100)
    assert result["overall"]["specificity"] is result["overall"]["false_alarms_per_hour"] is None
    assert (result["changes"]["not_judged"], result["changes"]["recall"]) == (1, None)
    assert "Too little data" in result["recordings"][0]["notes"][0]


def test_learning_a_fault_and_a_label_past_the_end_are_noted(score):
    recording = score("path: healthy.wav, faulty: {start: 5, end: 2min}")["recordings"][0]
    assert recording["faults"] == [{"start": 5, "end": 30, "delay": None}]
    cut, learned = recording["notes"]
    assert "cut at the end, 30 s" in cut
    assert "labelled faulty" in learned


def test_a_healthy_file_may_lead_several_faulty_ones_and_counts_once(score):
    entry = "path: faulty.wav, after: healthy.wav, faulty: {start: 0}, changes: 0"
    once, twice = score(entry, learn=None), score(entry, entry, learn=None)
    assert 0 < twice["overall"]["delay"]["longest"] < 1
    assert twice["overall"]["healthy_seconds"] == once["overall"]["healthy_seconds"] > 10
    assert (twice["overall"]["faulty_seconds"], twice["changes"]["found"]) == (20, 2)


def test_k_comes_from_the_least_threshold_with_no_false_change(labels):
    path = labels("path: faulty.wav, after: healthy.wav, changes: 0")
    trials = load_trials(path, learn=25)
    estimate = evaluate(trials, with_k=True)["k_estimate"]
    assert estimate["k"] == estimate["threshold"] / 5
    published = {"martingale": {"form": "published", "threshold": estimate["threshold"]}}
    changes = evaluate(load_trials(path, config(learn=25, detectors=published)))["changes"]
    assert changes["precision"] == changes["recall"] == 1


@pytest.mark.parametrize(
    ("entry", "complaint"),
    [
        ("path: run.wav, fualty: {start: 1}", r"yaml:2: .*did you mean `faulty`"),
        ("path: run.wav, faulty: {from: 1}", "the keys here are start, end"),
        ("path: run.wav, faulty: [30, 40]", "written like {start"),
        ("path: run.wav, faulty: {start: 9, end: 3}", "must be after"),
        ("path: run.wav, faulty: {start: soon}", "cannot read 'soon'"),
        ("path: run.wav, faulty: {start: 40}", r"faulty\[1\]: .*ends at 40 s"),
        ("path: run.wav, changes: [3, 1h]", r"changes\[2\]: .*ends at 40 s"),
        ("path: run.wav, changes: -1", "greater than or equal to 0"),
        ("path: gone.wav", r"yaml:2: .*gone\.wav"),
        ("path: []", "is empty"),
        ("faulty: {start: 1}", "path: is required"),
    ],
)
def test_a_mistake_in_the_labels_names_its_line_and_cure(labels, entry, complaint):
    with pytest.raises(ShaftwatchError, match=complaint):
        load_trials(labels(entry))


def test_the_command_prints_a_table_or_one_json_line(labels, folder, capsys):
    path = str(labels("path: run.wav, faulty: {start: 30}, changes: 30"))
    assert main(["evaluate", path, "--json", "--columns", "2,1"]) == 0
    assert json.loads(capsys.readouterr().out)["overall"]["caught"] == 1
    assert main(["evaluate", path]) == 0
    assert re.search(r"overall +1\.000 +1\.000 +1\.000 +1 of 1", capsys.readouterr().out)
    assert main(["evaluate", str(folder / "run.wav")]) == 2
    assert "not a labels file" in capsys.readouterr().err


def test_the_labels_in_the_manual_are_valid(tmp_path):
    text = re.search(
        r"```yaml\n(.*?)```", (ROOT / "docs/reference/evaluating.md").read_text(), re.S
    )[1]
    (tmp_path / "labels.yaml").write_text(text)
    for name in set(re.findall(r"[\w-]+\.wav", text)):
        soundfile.write(tmp_path / name, np.zeros((100 * 3600, 2)), 100)
    assert len(load_trials(tmp_path / "labels.yaml")) == 3


def test_a_second_across_the_edge_of_a_label_counts_neither_way():
    truth = Truth.of([Span(1.5, 3), Span(3, 6)], [Span(4.2, 4.4)], None, 1)
    healthy, faulty = truth.sort(np.arange(7.0), np.arange(7.0) + 1)
    assert truth.faults == [(1.5, 6)]
    assert (np.flatnonzero(healthy).tolist(), np.flatnonzero(faulty).tolist()) == (
        [0, 6],
        [2, 3, 5],
    )


def test_a_detection_finds_one_change_at_most():
    assert pair([10, 11, 20, 30], [10.5, 17, 19, 20.1], within=2) == {0: 0, 2: 2}


@given(st.integers(1, 5000), st.integers(1, 5000), st.floats(0, 5), st.integers(0, 4))
def test_a_thinned_curve_is_bounded_and_keeps_its_area(healthy, faulty, shift, digits):
    draw = np.random.default_rng(0).normal
    result = ranking(draw(size=healthy).round(digits), draw(shift, size=faulty).round(digits))
    false, true = result["roc"]["false_positive_rate"], result["roc"]["true_positive_rate"]
    assert len(false) == len(result["roc"]["margin"]) <= ROC_POINTS
    assert (false[0], true[0], false[-1], true[-1]) == (0, 0, 1, 1)
    assert np.trapezoid(true, false) == pytest.approx(result["auc"], abs=0.005)
