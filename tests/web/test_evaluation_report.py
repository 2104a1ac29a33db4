"""The report of `evaluate`, as a browser shows it."""

import json

import numpy as np
import pytest
import soundfile
from playwright.sync_api import expect

from shaftwatch.daemon.offline.report import baseline_views
from support.browser import panel, traces
from support.environment import wait_for
from support.reports import check_what_was_learned, run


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
