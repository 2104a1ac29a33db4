"""The page of past months and the report on a period, in a real browser."""

import shutil
from datetime import date, datetime

import numpy as np
import pytest
from playwright.sync_api import expect

from shaftwatch.config.loader import load_config
from shaftwatch.daemon.cli.main import main
from shaftwatch.daemon.service.service import Service
from shaftwatch.daemon.web.daily import waveforms_in
from shaftwatch.daemon.web.period import Period, trends_of
from support import format_1, format_2
from support.browser import HOSTILE, browser_page, fits_a_phone, look, panel, printed, traces
from support.daemon import CHANNELS, Daemon
from support.environment import wait_for
from support.pipeline import KEY, config
from support.year import (
    BPFO,
    FAST,
    SLOW,
    at,
    second,
    store_journal,
    store_trends,
    store_waveform,
    store_waveforms,
    trends_of_a_year,
    wear,
)

WEB = {"listen": "127.0.0.1:0"}
STOPPED = {"kind": "simulator", "profile": [{"at": 0, "rpm": 0}]}
DAYS = 100


@pytest.fixture(scope="module")
def page():
    with browser_page(locale="en-GB") as page:
        yield page


def store_past(state, *channels):
    store_trends(state, trends_of_a_year(days=DAYS, channels=channels))
    store_journal(state, note=HOSTILE)


def opened(page, service):
    page.errors.clear()
    page.goto(f"{service.url.rstrip('/')}/months")
    settled(page)


def settled(page):
    expect(page.locator("main")).to_have_attribute("aria-busy", "false")


def choose(within, text):
    within.get_by_role("radio", name=text, exact=True).check()


def drawn(card):
    """A plot that is out of sight is not redrawn until it comes into view."""
    card.scroll_into_view_if_needed()
    card.page.evaluate("new Promise(done => requestAnimationFrame(() => setTimeout(done)))")
    return traces(card)


def peak(trace, low=0, high=np.inf):
    x, y = np.array(trace["x"]), np.array(trace["y"])
    best = np.argmax(np.where((x > low) & (x < high), y, 0))
    return x[best], y[best]


def fact(page, term):
    return page.locator(f'dt:text-is("{term}") + dd').first


def test_the_page_follows_a_bearing_over_the_year(tmp_path, page):
    rig = Daemon(tmp_path, source=STOPPED, web=WEB, channels=[*CHANNELS, KEY])
    store_past(rig.state, "pedestal", HOSTILE)
    raw = config(sample_rate=2000)
    faster = config(sample_rate=8192, channels=[{"name": "pedestal", "scale": 1}])
    store_waveform(rig.state, raw, at(350))
    store_waveform(rig.state, faster, at(300), SLOW)
    store_waveform(rig.state, rig.config, at(250), faulty=["pedestal"])
    store_waveforms(rig.state, rig.config, [200, 99, 50, 1])
    (rig.state / "daily/000099-20260101T000000Z.wav").write_bytes(b"RIFF, but damaged")
    names = [one.name for one in waveforms_in(rig.state / "daily")]
    low, high = (page.get_by_label(f"{end} speed") for end in ("Lowest", "Highest"))

    with Service(load_config(rig.path)) as service:
        page.goto(service.url)
        page.get_by_role("link", name="Past months").click()
        settled(page)
        look(page, "months")
        trend, fall, two = (panel(page, t) for t in ("Indicators", "Waterfall", "Spectra of two"))
        expect(fact(page, "Incidents")).to_have_text("2")
        expect(trend).to_contain_text("Bearing ordered")
        choose(trend, "Impacts")
        assert drawn(trend)["Expected"]["y"][:DAYS] == [0.75] * DAYS

        # The first and the last date have different speeds, rates and channels.
        late, early = drawn(two).values()
        assert [each["name"][-8:].strip() for each in (early, late)] == ["950 rpm", "1900 rpm"]
        assert f"{date.fromtimestamp(at(300)):%Y}, 09:00" in early["name"]
        for trace, rpm in (early, SLOW), (late, FAST):
            velocity = 0.1 * 9807 / (2 * np.pi * rpm / 60) / 2**0.5
            assert peak(trace) == pytest.approx((1, velocity), rel=0.05)
        choose(two, "Hz")
        assert [peak(t)[0] for t in drawn(two).values()] == pytest.approx([31.7, 15.8], abs=0.3)
        choose(two, "Acceleration")
        assert [t["x"][-1] for t in drawn(two).values()] == pytest.approx([2048, 4096], abs=2)
        choose(two, "Orders")
        choose(two, "Envelope")
        late, early = drawn(two).values()
        assert peak(late, 2, 5)[0] == pytest.approx(BPFO, abs=0.02)
        assert peak(late, 2, 5)[1] > 4 * peak(early, 2, 5)[1]

        page.get_by_label("One date").select_option(names[0])
        settled(page)
        assert len(drawn(two)) == 2
        choose(two, "Velocity")
        expect(two).to_contain_text("only their envelopes compare")
        page.get_by_label("One date").select_option(names[2])
        expect(two).to_contain_text("there was no good signal of pedestal")
        with page.expect_download() as download:
            page.get_by_role("link", name="WAV").first.click()
        assert download.value.suggested_filename == names[2]
        assert download.value.path().read_bytes() == (rig.state / "daily" / names[2]).read_bytes()

        def highest_in_each_column():
            (heatmap,) = drawn(fall).values()
            cells = np.array(heatmap["z"], float)
            return heatmap["y0"] + heatmap["dy"] * np.nanargmax(cells, axis=0), cells

        hz, cells = highest_in_each_column()
        assert hz == pytest.approx(np.array([SLOW, FAST, SLOW, FAST, FAST]) / 60, abs=9)
        assert np.isnan(cells[-1]).tolist() == [False] + [True] * 4  # Above their half rate.
        assert np.nanmax(cells, axis=0) == pytest.approx([-20] * 5, abs=0.6)
        expect(fall).to_contain_text("Left out: 1 waveform in another unit")
        choose(fall, "Orders")
        assert highest_in_each_column()[0] == pytest.approx([1] * 5, abs=0.04)

        for field, rpm in (low, "900"), (high, "1000"):
            field.fill(rpm)
            field.blur()
        expect(fact(page, "Steady at 900 to 1000 rpm")).to_have_text(f"{DAYS} s")
        settled(page)
        growth = [0.5 * wear(ago) for ago in range(DAYS, 0, -1)]
        assert drawn(trend)["Mean"]["y"] == pytest.approx(growth, rel=0.051)
        assert len(highest_in_each_column()[0]) == 2

        choose(page, "Week")
        expect(trend).to_contain_text("steady running of one hour")
        choose(page, HOSTILE)  # The config no longer has this channel.
        expect(fall).to_contain_text("No daily waveform of this channel")
        assert drawn(trend)["Mean"]
        assert page.locator("#x").count() == 0
        assert fits_a_phone(page)
        assert page.errors == []

        high.fill("100")
        high.blur()
        expect(page.get_by_role("alert")).to_contain_text("lowest first")
        for path in ("download?file=../format", "spectra?file=000098-20260101T000000Z.wav"):
            assert page.request.get(f"{service.url.rstrip('/')}/page/months/{path}").status == 404


def test_a_running_daemon_saves_its_day_and_counts_its_time_beside_those_of_format_2(
    tmp_path, page
):
    def seconds():
        service.trends.end_batch()
        return trends_of(rig.state, Period(0, 2**40), "mm/s")["seconds"]

    steps = [{"at": 0, "rpm": 0}, {"at": 6, "rpm": 0}, {"at": 8, "rpm": format_2.SPEEDS[0]}]
    source = {"kind": "simulator", "pace": 8, "profile": steps}
    rig = Daemon(tmp_path, source=source, web=WEB, **format_2.RIG)
    shutil.copytree(format_2.FOLDER, rig.state)
    with Service(load_config(rig.path)) as service:
        counted = wait_for(lambda: (now := seconds())["judged"] > 5 and now)
        assert counted["judged"] < counted["running"] < counted["watched"] - 3
        (waveform,) = wait_for(lambda: waveforms_in(rig.state / "daily"))
        assert waveform.rpm == pytest.approx(format_2.SPEEDS[0], rel=0.01)
        assert list(waveform.units) == [channel["name"] for channel in CHANNELS]
        assert main(["report", str(rig.path), str(tmp_path / "now.html")]) == 0

        opened(page, service)
        choose(page, "All")
        expect(page.locator("#remarks")).to_contain_text("an earlier release kept only the highest")
        settled(page)
        assert drawn(panel(page, "Indicators"))["Highest"]["y"][0] == 0.07369
        (spectrum,) = drawn(panel(page, "Spectra of two")).values()
        assert peak(spectrum, 0.6)[0] == pytest.approx(1, abs=0.03)
    page.goto((tmp_path / "now.html").as_uri())
    expect(page.locator(".incident.danger")).to_contain_text("Acknowledged by operator: seen")
    assert page.locator("article").count() == 1  # Its alarms are not listed beside it.
    assert traces(panel(page, "Impacts"))["Mean"]
    assert page.errors == []


def test_a_folders_report_has_the_period_and_prints_on_a4(tmp_path, page, capsys):
    for name in ("pump", "old", "new", "lost"):
        rig = Daemon(tmp_path, machine=name, state_dir=str(tmp_path / name))
        rig.path.rename(tmp_path / f"{name}.yaml")
    store_past(tmp_path / "pump", HOSTILE)
    shutil.copytree(format_1.FOLDER, tmp_path / "old")
    (tmp_path / "lost").mkdir()
    (tmp_path / "lost/journal.sqlite").write_bytes(b"not a database" * 100)

    def report(place, *arguments):
        code = main(["report", str(place), str(out := tmp_path / "out.html"), *arguments])
        page.errors.clear()
        page.goto(out.as_uri())
        return code

    page.set_viewport_size({"width": 1400, "height": 900})
    assert report(tmp_path, "--until", "2100-01-01") == 2
    said = capsys.readouterr().err
    assert "lost/journal.sqlite is damaged" in said
    assert "new: there are no trends" in said and "pump: there are no trends" not in said
    assert [row.locator("td").all_text_contents() for row in page.locator("tbody tr").all()] == [
        ["lost", *["–"] * 6],
        ["new", *["–"] * 6],
        ["old", "–", "–", "–", "0", "✕Danger", "–"],
        ["pump", "300 s", "200 s", "100 s, 50 %", "2", "✕Danger", "incident-2 Outer race?"],
    ]
    expect(page.get_by_text(f"there is no journal in {tmp_path / 'new'};")).to_be_visible()
    assert traces(panel(page, "RMS (g), motor"))["Highest"]["y"] == [0.1071]
    expect(page.locator(".incident.danger")).to_contain_text(f"Note by Ann: {HOSTILE}")
    look(page, "period")
    text, sheets = printed(page, tmp_path / "out.pdf")
    for said in ("Its journal could not be read", "times its learned level", "Bearing ordered"):
        assert said in " ".join(text.split())
    assert text.count("Impacts (g)") == text.count("Sidebands of vanes (g)") == 1
    # The curves of the right-hand plots end just inside their cards, and are not cut off.
    blue = (np.abs(sheets[-1].astype(int) - (0x1C, 0x5A, 0xA6)) < 30).all(axis=-1)
    assert 695 < np.flatnonzero(blue.any(axis=0))[-1] < 720
    assert (page.locator("#x").count(), page.errors) == (0, [])

    first, last = (str(date.fromtimestamp(at(ago))) for ago in (192, 91))
    arguments = "--since", first, "--until", last, "--rpm", "1800-2000"
    assert report(tmp_path / "pump.yaml", *arguments) == 0
    expect(fact(page, "Running")).to_have_text("20 s")
    expect(page.get_by_text("No incident was open in this period.")).to_be_visible()
    notes = page.locator(".story li")
    expect(notes).to_contain_text([f"Note (incident-1) by Ann: {HOSTILE}", "Greased both bearings"])
    expect(notes).to_have_count(2)
    assert set(traces(panel(page, "Impacts"))["Expected"]["y"]) - {None} == {1}
    assert fits_a_phone(page)


def test_trends_are_drawn_at_the_local_time_of_summer_and_of_winter(tmp_path, page):
    rig, out = Daemon(tmp_path), tmp_path / "out.html"
    noons = "2026-01-15T12:00+01:00", "2026-07-15T12:00+02:00"
    store_trends(rig.state, [(datetime.fromisoformat(n).timestamp(), second()) for n in noons])
    main(["report", str(rig.path), str(out), "--until", "2100-01-01"])
    with page.context.browser.new_page(timezone_id="Europe/Berlin") as berlin:
        berlin.goto(out.as_uri())
        times = traces(panel(berlin, "RMS"))["Mean"]["x"]
    assert {time[:16] for time in times} == {noon[:16] for noon in noons}
