"""Reports, as the commands write them and a browser shows them."""

import csv
import json
import os
import re
import subprocess

import numpy as np
import pytest
import soundfile
from playwright.sync_api import expect

from shaftwatch.config.schema import Config
from shaftwatch.daemon.cli.main import main
from shaftwatch.daemon.offline.report import baseline_views, replay_summary
from shaftwatch.daemon.offline.report.buckets import Buckets
from shaftwatch.daemon.web import figures, history
from support.browser import DESKTOP, HOSTILE, browser_page, fits_a_phone, panel, traces
from support.environment import SHAFTWATCH, wait_for
from support.modes import run_of


def run(*arguments):
    return main(list(map(str, arguments)))


def data_of(report):
    text = report.read_text(encoding="utf-8")
    return json.loads(re.search(r'<script id="data"[^>]*>(.*?)</script>', text)[1])


def check_what_was_learned(page):
    for title, trace in {
        "Extreme-value fits": "GEV fit",
        "Pareto fit": "Pareto fit",
        "Segment length": "Mean over segments",
        "Convergence": "Maxima",
    }.items():
        assert len(traces(panel(page, title))[trace]["y"]) > 0


@pytest.fixture(scope="module")
def one_page():
    with browser_page() as page:
        yield page


@pytest.fixture
def opened(one_page):
    def open_report(report):
        one_page.goto(report.as_uri())
        return one_page

    one_page.errors.clear()
    one_page.fetched.clear()
    yield open_report
    assert fits_a_phone(one_page)
    assert one_page.locator("#x").count() == 0
    assert one_page.errors == []
    assert len([url for url in one_page.fetched if not url.startswith("data:")]) == 1


@pytest.fixture
def faulty(tmp_path, capsys):
    """A recording and its config. The outer race fails at 30 s."""
    config, recording = tmp_path / "rig.yaml", tmp_path / "a <b> & $title.wav"
    settings = {
        "machine": "rig1",
        "channels": [{"name": "motor", "role": "reference"}, {"name": HOSTILE}],
        "source": {"kind": "simulator", "faults": [{"kind": "outer_race", "at": 30, "size": 2}]},
        "learning": {"seconds": 15},
    }
    config.write_text(json.dumps(settings))
    assert run("simulate", recording, "--config", config, "--seconds", 45) == 0
    capsys.readouterr()
    return recording, "--config", config


def test_a_replay_gives_its_verdict_its_evidence_and_what_it_learned(
    faulty, tmp_path, opened, capsys
):
    report = tmp_path / "report.html"
    assert run("replay", *faulty, "--json") == 0
    plain = capsys.readouterr().out
    assert run("replay", *faulty, "--json", "--report", report) == 0
    assert capsys.readouterr().out == plain
    alarms = [e for e in map(json.loads, plain.splitlines()) if e.get("state") == "raised"]

    page = opened(report)
    expect(page.locator("h1")).to_have_text(faulty[0].name)
    incident = json.loads(plain.splitlines()[-1])["incident"]
    expect(page.locator(".verdict")).to_contain_text(incident["message"])
    expect(page.locator(".incident .facts")).to_contain_text(f"{incident['change_db']:.1f} dB")
    expect(page.locator(".incident .alarm")).to_have_count(len(alarms))
    expect(page.locator(".alarm").first).to_be_hidden()
    page.locator(".incident > .suspects a").first.click()
    expect(panel(page.locator(".incident"), "Envelope spectrum")).to_be_in_viewport()
    expect(panel(page.locator(".incident"), "Envelope spectrum")).to_contain_text("×3")
    expect(page.locator(".incident .spectra > .heading")).to_contain_text(HOSTILE)
    page.locator(".fold > summary").click()
    page.locator(".alarm summary").first.click()
    expect(panel(page, "States and alarms")).to_contain_text(f"spectrum on {HOSTILE}")
    assert traces(panel(page, "States and alarms"))["Learning"]["x"][0] == pytest.approx(15, abs=2)
    changes = [e["t"] for e in map(json.loads, plain.splitlines()) if e["kind"] == "change"]
    assert traces(panel(page, "States and alarms"))["Change"]["x"][0] == changes[0]
    assert sum(mark["count"] for mark in data_of(report)["changes"]) == len(changes)
    assert "Signal" in traces(panel(page.locator(".alarm").first, "Waveform"))
    card = page.locator(".alarm:not([open])", has_text="spectrum on").first.element_handle()
    card.query_selector("summary").click()
    card.wait_for_selector("text=Over the mask")
    check_what_was_learned(page)
    for tab in page.locator(".tabs label:visible").all():
        tab.click()


def csv_of(page, card):
    with page.expect_download() as download:
        card.get_by_role("button", name="as CSV").click()
    with download.value.path().open(encoding="utf-8-sig", newline="") as file:
        head, *rows = csv.reader(file)
    return dict(
        zip(head, np.array([[c or "nan" for c in row] for row in rows], float).T, strict=True)
    )


def point_at(page, card, x, y):
    """Move the mouse to a place given in the units of a plot's axes."""
    canvas = card.locator(".canvas")
    canvas.scroll_into_view_if_needed()
    script = """(node, [x, y]) => {
        const { xaxis, yaxis } = node._fullLayout, box = node.getBoundingClientRect();
        return [box.x + xaxis._offset + xaxis.d2p(x), box.y + yaxis._offset + yaxis.d2p(y)];
    }"""
    place = canvas.evaluate(script, [x, y])
    page.mouse.move(*place)
    return place


def test_an_analysis_shows_what_its_evidence_cites(tmp_path, opened, capsys):
    rate, shaft, config = 4096, 25, tmp_path / "rig.yaml"
    t = np.arange(6 * rate) / rate
    since = t % (1 / (3.56 * shaft))
    signal = 0.1 * np.cos(2 * np.pi * shaft * t - np.radians(70))
    signal += 0.01 * np.random.default_rng(0).standard_normal(len(t))
    signal += 0.1 * np.exp(-500 * since) * np.sin(2 * np.pi * 1100 * since)
    pulses = np.clip(20 * np.sin(2 * np.pi * shaft * t), -2, 2)  # It rises as each turn begins.
    soundfile.write(tmp_path / "a.wav", np.column_stack([signal, pulses]), rate, "FLOAT")
    settings = {
        "machine": "pump",
        "channels": [{"name": HOSTILE, "scale": 1}, {"name": "key", "role": "tachometer"}],
        "forcing": [{"name": "vanes", "order": 7}],
    }
    config.write_text(json.dumps(settings))
    report = tmp_path / "a.html"
    assert run("analyze", tmp_path / "a.wav", "--config", config, "--json", "--report", report) == 0
    (suspect,) = json.loads(capsys.readouterr().out)["suspects"]
    page = opened(report)
    page.set_viewport_size(DESKTOP)
    expect(page.locator(".suspects")).to_contain_text(suspect["evidence"])

    velocity = panel(page, "Velocity spectrum")
    expect(velocity).to_contain_text("vanes")
    table = csv_of(page, velocity)
    top = table["Velocity RMS (mm/s)"].argmax()
    expected = 0.1 * 9806.65 / (2 * np.pi * shaft) / np.sqrt(2)
    assert table["Velocity RMS (mm/s)"][top] == pytest.approx(expected, rel=0.02)
    assert (table["Order"][top], table["Frequency (Hz)"][top]) == pytest.approx((1, 25), rel=0.01)
    place = point_at(page, velocity, 1, expected)
    expect(velocity.locator(".hoverlayer")).to_contain_text(re.compile(r"4\.\d+ mm/s at [\d.]+X"))
    page.mouse.click(*place)
    expect(velocity).to_contain_text("×4")
    assert float(velocity.get_by_role("spinbutton").input_value()) == pytest.approx(1, abs=0.002)
    velocity.locator(".tabs label", has_text="Hz").click()
    shown = traces(velocity)["Signal"]
    assert shown["x"][np.argmax(shown["y"])] == pytest.approx(shaft, abs=0.3)

    page.get_by_role("link", name="See the envelope spectrum").click()
    envelope = panel(page, "Envelope spectrum")
    expect(envelope).to_be_focused()
    expect(envelope).to_contain_text("{:.0f}-{:.0f} Hz".format(*suspect["band"]))
    shown, cursor = traces(envelope)["Signal"], envelope.get_by_role("spinbutton").input_value()
    assert [shown["x"][np.argmax(shown["y"])], float(cursor)] == pytest.approx([3.56] * 2, abs=0.01)

    vectors = csv_of(page, panel(page, "1X and 2X"))
    assert vectors["1X peak amplitude (g)"] == pytest.approx(0.1, rel=0.03)
    assert vectors["1X phase lag (°)"] == pytest.approx(70, abs=3)
    assert traces(panel(page, "Polar plot"))["Latest"]["theta"] == pytest.approx([70], abs=3)


def test_an_analysis_of_a_run_up_has_its_bode_and_polar_plots(tmp_path, opened):
    recording, config, report = (tmp_path / name for name in ("up.npy", "rig.yaml", "up.html"))
    np.save(recording, run_of([(0, 600), (20, 3000)], [(1800, 8, 10)], noise=0.02))
    channels = [{"name": HOSTILE, "scale": 1}, {"name": "key", "role": "tachometer"}]
    config.write_text(json.dumps({"machine": "rig", "channels": channels}))
    assert run("analyze", recording, "--rate", 4096, "--config", config, "--report", report) == 0
    page = opened(report)
    page.set_viewport_size(DESKTOP)
    bode, polar = panel(page, "Bode plot"), panel(page, "Polar plot of the run")
    expect(bode).to_contain_text(re.compile(r"1(79|80)\d rpm, AF (7\.[89]|8\.[0-2])"))
    expect(page.locator(".criticals")).to_contain_text(HOSTILE)
    table = csv_of(page, bode)
    at = np.abs(table["Speed (rpm)"] - 1800).argmin()
    assert table["1X (µm pk-pk)"][at] == pytest.approx(2 * 8 * 10, rel=0.05)
    assert table["Phase lag (°)"][at] % 360 == pytest.approx(90, abs=10)
    bode.locator(".tabs label", has_text="Velocity").click()
    velocity = 0.08 * (1800 * np.pi / 30) / np.sqrt(2)
    assert csv_of(page, bode)["1X (mm/s RMS)"][at] == pytest.approx(velocity, rel=0.05)
    marks = traces(polar)
    assert marks["Critical speeds"]["theta"][0] % 360 == pytest.approx(90, abs=10)
    assert {"1700", "1900"} <= set(marks["Speeds"]["text"])


def test_velocity_is_shown_in_inches_beside_the_channel_s_own_limit(tmp_path, opened):
    recording, config, report = (tmp_path / name for name in ("r.wav", "rig.yaml", "r.html"))
    limits = {"machine_class": "I", "velocity": {"warning": "0.06 in/s"}}
    settings = {
        "machine": "rig",
        "velocity_unit": "in/s",
        "channels": [{"name": "pedestal", "scale": 1, "limits": limits}],
        "shaft": {"rpm": 1900},
        "forcing": [{"name": "hum", "hz": 100}],
        "bands": [{"name": "low;=1", "hz": [10, 1000], "quantity": "velocity"}],
    }
    config.write_text(json.dumps(settings))
    run("simulate", recording, "--seconds", 16)
    run("replay", recording, "--config", config, "--learn", 10, "--report", report)
    page = opened(report)
    page.set_viewport_size(DESKTOP)
    in_events = data_of(report)["history"]["levels"]["pedestal"]["velocity"][-1]
    levels = panel(page, "Levels")
    assert traces(levels)["Velocity"]["y"][-1] == pytest.approx(in_events / 25.4)
    assert traces(levels)["Absolute warning"]["y"] == pytest.approx([0.06] * 2)
    expect(levels).to_contain_text("B/C 0.0709, C/D 0.177 in/s")
    band = csv_of(page, panel(page, "Indicators"))["low;'=1 (in/s)"][-1]
    assert band == pytest.approx(in_events / 25.4, rel=0.2)
    spectrum = panel(page, "Velocity spectrum")
    assert 0.5 * band < csv_of(page, spectrum)["Velocity RMS (in/s)"].max() < band
    marks = spectrum.locator(".canvas").evaluate("node => node.layout.annotations")
    assert [mark["x"] for mark in marks if mark["text"] == "hum"] == pytest.approx([3.16], abs=0.02)


def test_an_analysis_with_no_speed_still_has_its_spectra_in_hz(tmp_path, opened):
    soundfile.write(tmp_path / "a.wav", np.random.default_rng(0).normal(0, 0.1, 8192), 4096)
    assert (
        run(
            "analyze",
            tmp_path / "a.wav",
            "--against",
            tmp_path / "a.wav",
            "--report",
            tmp_path / "a.html",
        )
        == 0
    )
    page = opened(tmp_path / "a.html")
    for title in ("Velocity spectrum", "Envelope spectrum", "Spectrum"):
        expect(panel(page, title)).to_contain_text("Frequency (Hz)")
    expect(panel(page, "Polar plot")).to_be_hidden()


def test_a_thinned_phase_stays_with_its_amplitude():
    size, phase = ("levels", "a", "x1"), ("levels", "a", "x1_phase")
    large, small = {size: 2, phase: 10}, {size: 1, phase: 350}
    assert history.highest(large, small) == history.highest(small, large) == large


def test_a_run_up_is_drawn_over_the_learned_ones(tmp_path, opened):
    config, recording, report = (tmp_path / name for name in ("rig.yaml", "r.wav", "r.html"))
    speeds = ((0, 0), (3, 0), (18, 3000), (20, 3000), (30, 0))
    settings = {
        "machine": "rig1",
        "channels": [{"name": "pedestal"}, {"name": "key", "role": "tachometer"}],
        "shaft": {"max_rpm": 3000},
        "learning": {"runs": 6},
        "source": {
            "kind": "simulator",
            "repeat": True,
            "profile": [{"at": at, "rpm": rpm} for at, rpm in speeds],
            "faults": [{"kind": "unbalance", "at": 210, "size": 2}],
        },
    }
    config.write_text(json.dumps(settings))
    run("simulate", recording, "--config", config, "--seconds", 245)
    run("replay", recording, "--config", config, "--report", report)
    page = opened(report)
    page.locator(".fold > summary").first.click()
    card = page.locator(".alarm", has_text="signature").first
    card.locator("summary").click()
    expect(panel(card, "Signature")).to_contain_text("Phase lag (°)")
    assert len(traces(panel(card, "Map of runs"))["Novel"]["x"]) == 1


@pytest.mark.parametrize(
    ("samples", "headline"),
    [
        (np.random.default_rng(0).normal(0, 0.1, (100, 2)), "Not judged"),
        (np.zeros(40_000), "Not judged"),
        (np.full((40_000, 2), np.nan), "Not judged"),
        (np.random.default_rng(0).normal(0, 0.1, (100_000, 2)), "No alarm"),
    ],
    ids=["short", "flat", "nan", "healthy"],
)
def test_only_a_judged_recording_is_called_well(tmp_path, opened, samples, headline):
    soundfile.write(tmp_path / "r.wav", samples, 4096, "FLOAT")
    assert run("replay", tmp_path / "r.wav", "--report", tmp_path / "r.html") == 0
    expect(opened(tmp_path / "r.html").locator(".verdict h2")).to_have_text(headline)


def test_alarms_that_are_left_out_are_owned_up_to(faulty, tmp_path, opened, monkeypatch):
    monkeypatch.setattr(replay_summary, "LISTED_ALARMS", 2)
    monkeypatch.setattr(replay_summary, "DETAILED_ALARMS", 1)
    run("replay", *faulty, "--report", tmp_path / "r.html")
    page = opened(tmp_path / "r.html")
    raised = sum(data_of(tmp_path / "r.html")["raised"].values())
    expect(page.get_by_text(f"The first 2 of {raised} alarms are listed.")).to_be_visible()
    assert (page.locator(".alarm").count(), page.locator("details.alarm").count()) == (2, 1)


def test_an_evaluation_shows_its_roc_curves(faulty, tmp_path, opened, capsys):
    labels, report = tmp_path / "labels.yaml", tmp_path / "report.html"
    entry = {"path": faulty[0].name, "faulty": {"start": 30}, "changes": [30]}
    labels.write_text(json.dumps({"recordings": [entry]}))
    assert run("evaluate", labels, *faulty[1:], "--json", "--report", report) == 0
    result = json.loads(capsys.readouterr().out)
    page = opened(report)
    expect(page.locator(".verdict h2")).to_have_text("1 of 1 fault caught, no false alarm")
    curve = traces(panel(page, "spectrum: AUC"))["ROC"]
    assert curve["y"] == result["detectors"]["spectrum"]["roc"]["true_positive_rate"]
    expect(panel(page, "Faults and alarms")).to_contain_text(faulty[0].name)
    check_what_was_learned(page)


def test_an_evaluation_shows_each_recordings_own_baseline(tmp_path, opened, monkeypatch):
    monkeypatch.setattr(baseline_views, "SHOWN_RECORDINGS", 2)
    noise = np.random.default_rng(0).normal(0, 0.1, (80_000, 2))
    signals = {"soft": noise, "short": noise[:100], "loud": 10 * noise[:, 1], "late": noise}
    for name, samples in signals.items():
        soundfile.write(tmp_path / f"{name}.wav", samples, 4096, "FLOAT")
    labels = tmp_path / "labels.yaml"
    labels.write_text(json.dumps({"recordings": [{"path": f"{name}.wav"} for name in signals]}))
    assert run("evaluate", labels, "--report", tmp_path / "r.html") == 0

    page = opened(tmp_path / "r.html")
    expect(page.get_by_text("Shown for 2 of the 4 recordings.")).to_be_visible()
    fits = panel(page, "Extreme-value fits")
    soft = min(traces(fits)["GEV fit"]["x"])
    page.get_by_role("radiogroup", name="Recording").get_by_text("loud.wav").click()
    fits.scroll_into_view_if_needed()
    wait_for(lambda: min(traces(fits)["GEV fit"]["x"]) == pytest.approx(10 * soft, rel=0.2))
    expect(page.get_by_role("radiogroup", name="Channel")).to_have_count(0)


@pytest.mark.parametrize("command", [("replay", "r.wav"), ("evaluate", "labels.yaml")])
def test_a_closed_pipe_does_not_cost_the_report(tmp_path, command):
    run("simulate", tmp_path / "r.wav", "--seconds", 20)
    (tmp_path / "labels.yaml").write_text("recordings: [{path: r.wav}]")
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer) as pipe:
        arguments = [SHAFTWATCH, *command, "--report", "r.html"]
        done = subprocess.run(arguments, cwd=tmp_path, stdout=pipe, stderr=subprocess.PIPE)
    assert (done.returncode, done.stderr) == (0, b"")
    assert data_of(tmp_path / "r.html")


@pytest.mark.parametrize("name", ["absent/report.html", "folder.html", "precious.wav"])
def test_a_bad_path_is_refused_before_the_replay(faulty, tmp_path, capsys, name):
    (tmp_path / "folder.html").mkdir()
    (tmp_path / "precious.wav").write_text("samples")
    before = sorted(tmp_path.iterdir())
    assert run("replay", *faulty, "--report", tmp_path / name) == 2
    printed = capsys.readouterr()
    assert printed.out == "" and name in printed.err
    assert sorted(tmp_path.iterdir()) == before
    assert (tmp_path / "precious.wav").read_text() == "samples"


def test_a_replay_that_fails_leaves_the_old_report(tmp_path):
    (report := tmp_path / "report.html").write_text("the old one")
    assert run("replay", tmp_path / "absent.wav", "--report", report) == 2
    assert list(tmp_path.iterdir()) == [report] and report.read_text() == "the old one"


def test_the_size_does_not_grow_with_the_recording(tmp_path, monkeypatch):
    monkeypatch.setattr(replay_summary, "TIMELINE_POINTS", 32)
    monkeypatch.setattr(replay_summary, "WATERFALL_ROWS", 32)
    counts = []
    for seconds in (60, 480):
        run("simulate", tmp_path / "r.wav", "--seconds", seconds)
        run("replay", tmp_path / "r.wav", "--learn", 20, "--report", tmp_path / "r.html")
        data = data_of(tmp_path / "r.html")
        cells = [len(channel["waterfall"]["cells"]) for channel in data["look"]["channels"]]
        counts.append((len(data["history"]["t"]), cells))
    assert counts[1] == counts[0] and counts[1][0] <= 32


def test_thinning_keeps_a_single_second_that_stood_out():
    buckets = Buckets(100, history.highest, 1.0)
    for t in range(20_000):
        trend = {
            "margins": {"levels": 9 if t == 12_345 else 0.5},
            "channels": {},
            "speed_rpm": None,
        }
        buckets.add(t, history.row(trend))
    times, rows = buckets.series()
    margins = history.columns(times, rows, buckets.width)["margins"]["levels"]
    assert len(margins) <= 100 and sorted(margins)[-2:] == [0.5, 9]
    assert abs(times[margins.index(9)] - 12_345) <= buckets.width / 2


def test_a_thinned_waveform_keeps_its_peaks_and_its_length():
    samples = np.zeros(1_000_003)
    samples[[17, 500_001, 500_002]] = 3, np.nan, -2
    thinned = figures.waveform(samples, 50_000, 0)
    assert len(thinned["y"]) <= figures.WAVEFORM_POINTS
    assert (min(thinned["y"]), max(thinned["y"])) == (-2, 3)
    assert thinned["step"] * len(thinned["y"]) == pytest.approx(20, rel=0.01)


def test_a_spectrum_is_shown_with_no_detector_judging_it():
    config = Config(machine="rig1", sample_rate=50_000)
    tone = np.sin(2 * np.pi * 7000 * np.arange(100_000) / 50_000)
    shown = figures.of_channel({}, np.array([0 * tone, tone]), config, "measurement")["spectrum"]
    assert shown["hz"][np.argmax(shown["now"])] == pytest.approx(7000, abs=30)
