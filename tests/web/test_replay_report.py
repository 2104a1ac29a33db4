"""The report of `replay`, as a browser shows it."""

import json

import numpy as np
import pytest
import soundfile
from playwright.sync_api import expect

from shaftwatch.daemon.offline.report import replay_summary
from support.browser import DESKTOP, HOSTILE, panel, traces
from support.reports import check_what_was_learned, csv_of, data_of, run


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
