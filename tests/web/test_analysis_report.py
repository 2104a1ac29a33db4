"""The report of `analyze`, as a browser shows it."""

import json
import re

import numpy as np
import pytest
import soundfile
from playwright.sync_api import expect

from support.browser import DESKTOP, HOSTILE, panel, traces
from support.modes import run_of
from support.reports import csv_of, point_at, run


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
