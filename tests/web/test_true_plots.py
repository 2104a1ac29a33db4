"""A plot is drawn from the signal that its claim rests on, at that signal's own speed."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect

from shaftwatch.acquisition.recordings.writer import RecordingWriter
from shaftwatch.acquisition.simulator import Rig
from shaftwatch.config.schema import Config
from shaftwatch.config.simulator import SimulatorSettings
from shaftwatch.daemon.cli.main import main
from shaftwatch.daemon.web.capture import SavedWaveform
from shaftwatch.daemon.web.spectra import FineSpectra
from shaftwatch.detectors.diagnosis import Reference
from shaftwatch.detectors.model import Healthy
from support import format_2
from support.browser import browser_page, look, panel, traces, x_range
from support.daemon import CHANNELS, Daemon
from support.environment import free_port, wait_for

RATE, BPFO = 4096, 3.57
ONE_CHANNEL = Config(machine="rig", channels=[{"name": "a", "scale": 1}])


def profile(*points):
    return [{"at": at, "rpm": rpm} for at, rpm in points]


def highest(trace):
    """The place and the height of a trace's highest point."""
    top = np.argmax(trace["y"])
    return trace["x"][top], trace["y"][top]


def marks(card):
    labels = card.locator(".canvas").evaluate("node => node.layout.annotations")
    return {label["text"]: label["x"] for label in labels}


def check_that_the_outer_race_shows(card):
    """At 1900 rpm, with the cursor on it and room for four harmonics."""
    expect(card).to_contain_text(re.compile(r"Orders at (189|190)\d rpm"))
    expect(card).to_contain_text("×4")
    order, depth = highest(traces(card)["Signal"])
    assert [order, marks(card)["×1"]] == pytest.approx([BPFO] * 2, abs=0.03) and depth > 30


def drag(page, card, start, stop):
    card.scroll_into_view_if_needed()
    box, (left, right) = card.locator(".nsewdrag").first.bounding_box(), x_range(card)
    x, y = box["x"] + box["width"] * (np.array([start, stop]) - left) / (right - left), box["y"]
    page.mouse.move(x[0], y + box["height"] / 2)
    page.mouse.down()
    page.mouse.move(x[1], y + box["height"] / 2, steps=3)
    page.mouse.up()


def test_the_page_shows_a_fault_as_it_was_after_a_stop_and_at_another_speed(tmp_path):
    def run(rpm, *faults):
        """Each stage lasts until the next is set, so a slow computer misses none."""
        return {"kind": "simulator", "pace": 2, "profile": profile((0, rpm)), "faults": faults}

    daemon = Daemon(
        tmp_path,
        source=run(1900),
        channels=[*CHANNELS, {"name": "key", "role": "tachometer"}],
        storage={"capture_before": 10, "capture_after": 2},
        web={"listen": f"127.0.0.1:{free_port()}"},
    )
    with daemon, browser_page() as page:
        daemon.expect("baseline", state="learned")
        daemon.reload(source=run(1900, {"kind": "outer_race", "at": 0, "size": 3}))
        saved = daemon.expect("capture")["file"]
        wait_for(lambda: daemon.ask("status")["incident"]["suspects"])
        daemon.reload(source=run(0))
        page.goto(daemon.ask("status")["url"])
        expect(page.locator("#facts")).to_contain_text("StateStopped")
        expect(panel(page, "Velocity spectrum")).to_contain_text("No steady speed is known")
        link = page.locator("#incident").get_by_role("link", name="See the envelope spectrum")
        link.click()
        cited = panel(page.locator("#cited"), "Envelope spectrum")
        check_that_the_outer_race_shows(cited)
        expect(cited).to_contain_text(re.compile(r"From \d s up to .*\d\d:\d\d:\d\d"))
        said = page.locator("#cited-message").inner_text()
        band, hz = re.search(r"of (\d+-\d+ Hz) .* of ([\d.]+) Hz", said).groups()
        expect(cited).to_contain_text(band)
        look(page, "cited")

        cited.locator(".tabs label", has_text="Hz").click()
        entry = cited.get_by_role("spinbutton", name="Hz")
        assert float(entry.input_value()) == pytest.approx(float(hz), abs=0.06)
        entry.fill("50")
        entry.press("Enter")
        wait_for(lambda: marks(cited)["×2"] == pytest.approx(100))
        cited.locator(".tabs label", has_text="Orders").click()
        assert marks(cited)["×2"] == pytest.approx(100 / (1900 / 60), rel=0.01)
        page.keyboard.press("Escape")

        # After a restart the suspect's signal is gone, so a capture stands in.
        assert page.errors == []
        daemon.stop()
        daemon.edit(source=run(950))
        daemon.start()
        expect(page.locator("#facts")).to_contain_text(re.compile(r"SteadySpeed9[45]\d rpm"))
        page.errors.clear()  # The requests that found no daemon.
        link.click()
        capture = page.locator("#capture")
        expect(capture).to_contain_text("is no longer held")
        check_that_the_outer_race_shows(panel(capture, "Envelope spectrum"))
        look(page, "capture")

        whole = panel(capture, "Waveform around")
        expect(whole).to_contain_text("The band spans")
        assert traces(whole)["Signal"]["fill"] == "tonexty"
        drag(page, whole, -0.5, -0.3)
        expect(whole).to_contain_text("Every sample is drawn")
        shown, (start, stop) = traces(whole)["Signal"], x_range(whole)
        assert np.diff(shown["x"]) == pytest.approx(1 / RATE)
        assert shown["x"][0] <= start < stop <= shown["x"][-1]
        hz, beats = np.fft.rfftfreq(RATE, 1 / RATE), np.fft.rfft(np.square(shown["y"]), RATE)
        impacts = hz[20 + np.abs(beats[20:200]).argmax()]
        assert impacts == pytest.approx(BPFO * 1900 / 60, abs=2)
        look(page, "zoomed")
        page.keyboard.press("Escape")

        levels = panel(page, "Levels")
        levels.locator(".tabs label", has_text="Speed").click()
        wait_for(lambda: traces(levels)["Speed"]["y"][-1] == pytest.approx(950, rel=0.02))
        speeds = np.array(traces(levels)["Speed"]["y"], float)
        levels.locator(".tabs label", has_text="RMS").click()
        expected = np.array(wait_for(lambda: traces(levels).get("Expected"))["y"], float)
        faster = np.flatnonzero(speeds > 1800)
        assert len(faster) and np.isnan(expected[faster]).all() and expected[-1] > 0
        expect(levels).to_contain_text("only for running at the latest speed")
        look(page, "levels")

        daemon.ask("relearn")
        page.get_by_text("Earlier incidents").click()
        page.locator("#cleared").get_by_role("link", name="See the envelope spectrum").click()
        expect(capture).to_contain_text("is no longer held")
        check_that_the_outer_race_shows(panel(capture, "Envelope spectrum"))
        assert page.errors == []

        samples = f"{page.url}page/captures/{saved}"
        for query in (
            "channel=motor&from=0",
            "channel=motor&from=nan&to=1",
            "channel=x&from=0&to=1",
        ):
            assert page.request.get(f"{samples}/samples?{query}").status == 400


def test_a_suspect_of_the_baseline_is_shown_in_the_baseline(tmp_path):
    flaw = {"kind": "outer_race", "at": 0, "size": 2}
    web = {"listen": f"127.0.0.1:{free_port()}"}
    with (
        Daemon(tmp_path, pace=3, faults=[flaw], shaft={"rpm": 1900}, web=web) as daemon,
        browser_page() as page,
    ):
        daemon.expect("baseline", state="learned")
        page.goto(daemon.ask("status")["url"])
        page.locator("#baseline").get_by_role("link").first.click()
        cited = panel(page.locator("#cited"), "Envelope spectrum")
        check_that_the_outer_race_shows(cited)
        expect(cited).to_contain_text("s of the baseline")


def test_a_report_keeps_the_evidence_and_each_speeds_limits_past_a_stop(tmp_path):
    config, recording, report = (str(tmp_path / name) for name in ("c.yaml", "r.wav", "r.html"))
    speeds = profile((14, 1900), (16, 950), (30, 950), (32, 1900), (60, 1900), (63, 0))
    faults = [{"kind": "outer_race", "at": 45, "size": 2}]
    settings = {
        "machine": "rig",
        "channels": [{"name": "pedestal"}, {"name": "key", "role": "tachometer"}],
        "learning": {"seconds": 8},
        "source": {"kind": "simulator", "profile": speeds, "faults": faults},
    }
    Path(config).write_text(json.dumps(settings))
    assert main(["simulate", recording, "--config", config, "--seconds", "70"]) == 0
    assert main(["replay", recording, "--config", config, "--report", report]) == 0
    with browser_page() as page:
        page.goto(Path(report).as_uri())
        page.get_by_role("link", name="See the envelope spectrum").click()
        cited = panel(page.locator(".incident"), "Envelope spectrum")
        expect(cited).to_be_in_viewport()
        check_that_the_outer_race_shows(cited)
        assert 48 < float(re.search(r"up to ([\d.]+) s", cited.inner_text())[1]) < 61
        look(page, "report")

        drawn = traces(panel(page, "Levels"))
        at = np.searchsorted(drawn["RMS"]["x"], [42, 28, 68])
        rms, expected, warning = (
            np.array(drawn[name]["y"], float)[at] for name in ("RMS", "Expected", "Warning")
        )
        assert expected[0] == pytest.approx(rms[0], rel=0.1) and expected[1] < expected[0] / 2
        assert rms[0] < warning[0] != warning[1]
        assert np.isnan([expected[2], warning[2]]).all()
        assert page.errors == []


def test_a_suspects_plot_has_room_for_the_harmonics_that_it_cites(tmp_path, capsys):
    """A bearing of many balls, whose fourth harmonic lies at 45X and 1130 Hz."""
    rate, shaft, order = 12_800, 25, 11.3
    t = np.arange(4 * rate) / rate
    since = t % (1 / (order * shaft))
    signal = 0.1 * np.cos(2 * np.pi * shaft * t) + np.random.default_rng(0).normal(0, 0.01, len(t))
    signal += 0.15 * np.exp(-2000 * since) * np.sin(2 * np.pi * 3500 * since)
    recording, report = tmp_path / "a.npy", tmp_path / "a.html"
    np.save(recording, signal)
    arguments = [recording, "--rate", rate, "--rpm", 60 * shaft, "--report", report]
    assert main(["analyze", *map(str, arguments)]) == 0
    assert "4 harmonics of 282.5 Hz" in capsys.readouterr().out
    with browser_page() as page:
        page.goto(report.as_uri())
        page.get_by_role("link", name="See the envelope spectrum").click()
        card = panel(page, "Envelope spectrum")
        assert marks(card)["×4"] == pytest.approx(4 * order, abs=0.02)
        assert x_range(card)[1] > 4.2 * order
        x, y = (np.array(traces(card)["Signal"][name]) for name in "xy")
        assert y[abs(x - 4 * order) < 0.1].max() > 3 * np.median(y)


def tone(rpm, seconds=4):
    t = np.arange(seconds * RATE) / RATE
    noise = np.random.default_rng(0).normal(0, 0.002, len(t))
    return (0.1 * np.cos(2 * np.pi * rpm / 60 * t) + noise)[None]


def peak_of(curve):
    return curve["start"] + curve["step"] * np.argmax(curve["now"]), max(curve["now"])


@pytest.mark.parametrize("rpm", [950, 3800])
def test_the_healthy_velocity_is_the_one_that_was_measured_at_its_own_speed(rpm):
    reference = Reference.fit(Healthy(RATE, (tone(1900).astype(np.float32),)), 1900)
    healthy = FineSpectra(tone(rpm), ONE_CHANNEL, rpm, reference).of("a")["velocity"]["healthy"]
    velocity = 0.1 * 9806.65 / (2 * np.pi * 1900 / 60) / np.sqrt(2)
    assert (*peak_of(healthy), healthy["speed_rpm"]) == pytest.approx(
        (1900 / 60, velocity, 1900), rel=0.03
    )


def test_a_slow_shafts_orders_are_not_thinned_away():
    velocity = FineSpectra(tone(90, 16), ONE_CHANNEL, 90).of("a")["velocity"]
    detail = velocity["detail"]
    assert detail["step"] <= velocity["resolution"] < velocity["step"]
    assert detail["step"] * len(detail["now"]) > 12 * 1.5
    assert peak_of(detail)[0] == pytest.approx(1.5, abs=0.02)


@pytest.mark.parametrize("tachometer", [False, True])
@pytest.mark.parametrize(
    ("speeds", "noted", "rpm", "end"),
    [
        ([(0, 1900)], {}, 1900, 4),
        ([(0, 1900)], {"speed_rpm": 1900}, 1900, 4),
        ([(8, 1900), (11, 0)], {"speed_rpm": 1900}, 1900, 0),
        ([(0, 1000), (12, 3000)], {"speed_rpm": 2333}, None, 4),
        ([(0, 0)], {"speed_rpm": None}, None, 4),
    ],
    ids=["of an earlier release", "steady", "stopped at the alarm", "run-up", "standstill"],
)
def test_a_capture_has_its_own_speed_or_none(tmp_path, tachometer, speeds, noted, rpm, end):
    channels = [*CHANNELS, {"name": "key", "role": "tachometer"}][: 2 + tachometer]
    config = Config(machine="rig", channels=channels, shaft={"rpm": 950})
    samples = Rig(SimulatorSettings(profile=profile(*speeds)), RATE).read(12 * RATE)
    with RecordingWriter(tmp_path / "c.wav", RATE, config.channels, {"trigger": 8} | noted) as file:
        file.write(np.array(samples[: len(channels)], np.float32))
    shown = SavedWaveform(tmp_path / "c.wav", config).plots()
    assert shown["channels"][1]["fine"]["speed_rpm"] == (rpm and pytest.approx(rpm, rel=0.01))
    assert shown["end"] == end


@pytest.mark.parametrize(("number", "rpm"), [(1, 3000), (2, format_2.SPEEDS[1])])
def test_the_captures_of_earlier_releases_open_at_their_own_speed(number, rpm):
    (path,) = (format_2.FOLDER.parent / f"format-{number}/captures").glob("*.wav")
    shown = SavedWaveform(path, Config(machine="rig", shaft={"rpm": rpm / 2})).plots()
    assert shown["channels"][1]["fine"]["speed_rpm"] == pytest.approx(rpm, rel=0.02)
