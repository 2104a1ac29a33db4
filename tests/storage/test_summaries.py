"""The long-term trends, as the page, the report and the CSV get them."""

import math
import shutil
import time
from itertools import chain

import pytest

from shaftwatch.config.errors import StorageError
from shaftwatch.daemon.storage.trends import Trends
from shaftwatch.daemon.web.period import Period, trends_of
from support import format_1, format_2
from support.year import (
    DEFAULT,
    FAST,
    FORCED,
    INDICATORS,
    SLOW,
    at,
    recent_seconds,
    second,
    store_trends,
    trends_of_a_year,
    wear,
)


def read(folder, start=0, stop=math.inf, rpm=None, step=None, unit="mm/s"):
    return trends_of(folder, Period(start, stop, rpm), unit, step)


def series(trends, name, channel="pedestal"):
    (found,) = [one for one in trends["series"] if (one["channel"], one["name"]) == (channel, name)]
    return found


@pytest.mark.parametrize("step", ["minute", "hour", "day"])
def test_a_row_that_spans_two_speeds_and_a_stop_misleads_nothing(tmp_path, step):
    minute = [
        *[(second(SLOW, 1.0), True)] * 10,
        *[(second(SLOW, 1.4), False)] * 10,
        *[(second(SLOW, 50, state="transient"), False)] * 5,
        *[(second(FAST, 3), True)] * 8,
        *[(second(0, 0.01, state="stopped"), False)] * 7,
    ]
    seconds = [(at(1) + n, *each) for n, each in enumerate(minute)]
    for run in seconds[:15], seconds[15:]:  # The daemon is restarted within the minute.
        store_trends(tmp_path, run)

    every = read(tmp_path, step=step)
    assert [every["points"][count] for count in ("watched", "running", "judged")] == [
        [40],
        [33],
        [18],
    ]
    assert (every["points"]["lowest_rpm"], every["points"]["highest_rpm"]) == ([SLOW], [FAST])
    assert series(every, "rms")["highest"] == [3]

    slow = read(tmp_path, rpm=(900, 1000), step=step)
    rms = series(slow, "rms")
    assert (rms["mean"], rms["highest"], rms["expected"]) == ([0.6], [0.7], [0.5])
    assert slow["seconds"] == every["seconds"] | {"in_range": 20}
    assert series(read(tmp_path, rpm=(1000, math.inf), step=step), "rms")["mean"] == [3]
    assert read(tmp_path, rpm=(1000, 1800), step=step)["series"] == []


def test_running_that_is_only_partly_in_the_range_or_of_no_known_speed_is_left_out(tmp_path):
    speeds = [1490, 1500, None]
    store_trends(tmp_path, [(at(1) + n, second(rpm), True) for n, rpm in enumerate(speeds)])
    edge, wide = (read(tmp_path, rpm=(low, 1600)) for low in (1495, 0))
    assert (edge["series"], edge["seconds"]["in_range"], edge["seconds"]["on_edge"]) == ([], 0, 2)
    assert (wide["seconds"]["in_range"], wide["seconds"]["on_edge"]) == (2, 0)
    assert read(tmp_path)["seconds"]["in_range"] == 3


def test_a_year_of_every_indicator_stays_within_the_budget(tmp_path):
    """With a twentieth of the default budget and two speeds. The benchmark fills the whole."""
    budget = DEFAULT.trends // 20
    store_trends(tmp_path, chain(trends_of_a_year(), recent_seconds(1000)), budget)
    assert 0.7 * budget < (tmp_path / "trends.sqlite").stat().st_size <= budget
    assert not read(tmp_path, step="hour")["whole"]

    year = read(tmp_path, stop=at(0, 0) - 1001, rpm=(1800, 2000))
    assert (year["step"], year["whole"]) == ("day", True)
    assert year["points"]["time"][:400] == [at(ago, 0) for ago in range(400, 0, -1)]
    for name in (*INDICATORS, *FORCED):
        means = [wear(ago) if name == "impacts" else 1 for ago in range(400, 1, -1)]
        assert series(year, name)["mean"][:399] == pytest.approx(means, rel=0.051)

    week = read(tmp_path, at(8, 0), at(1, 0) - 1)
    assert (week["step"], [week["seconds"][n] for n in ("watched", "judged")]) == ("hour", [21, 7])
    assert read(tmp_path, time.time() - 3600)["step"] == "minute"
    assert read(tmp_path, at(399, 0), at(398, 0) - 1)["seconds"]["watched"] == 3


def test_days_and_hours_are_local_across_a_change_to_summer_time(tmp_path, monkeypatch):
    change = 1_791_041_400  # 02:00 on 4 October 2026 on Lord Howe, which then goes on by 30 min.
    try:
        with monkeypatch.context() as patch:
            patch.setenv("TZ", "LHST-10:30LHDT-11,M10.1.0,M4.1.0")
            time.tzset()
            times = range(change - 26 * 3600, change + 24 * 3600, 1800)
            store_trends(tmp_path, [(t, second(), True) for t in times])
            days = read(tmp_path, step="day")["points"]
            assert {time.localtime(t)[3:6] for t in days["time"]} == {(0, 0, 0)}
    finally:
        time.tzset()
    assert days["watched"] == [48, 47, 5]


def test_a_wrong_clock_costs_no_other_day_and_units_are_never_mixed(tmp_path):
    raw = {"state": "steady", "speed_rpm": FAST, "channels": {"pedestal": {"rms": 700.0}}}
    wrong = [(when, second(level=9), True) for when in (1e5, at(-3650))]
    store_trends(tmp_path, [(at(3), raw, True, False), *wrong, (at(2), second(), True)])
    trends = read(tmp_path, at(30), time.time(), unit="in/s")
    rms = [one for one in trends["series"] if (one["channel"], one["name"]) == ("pedestal", "rms")]
    assert {one["unit"]: one["mean"] for one in rms} == {"raw": [700, None], "g": [None, 1]}
    velocity = series(trends, "velocity")
    assert (velocity["unit"], velocity["mean"]) == ("in/s", [None, 0.03937])


@pytest.mark.parametrize(("release", "rms"), [(format_1, 0.1078), (format_2, 0.07369)])
def test_an_earlier_releases_maxima_are_shown_and_outlast_its_tables(tmp_path, release, rms):
    state = shutil.copytree(release.FOLDER, tmp_path / "state")
    before = read(state)
    assert (state / "trends.sqlite").read_bytes() == (release.FOLDER / "trends.sqlite").read_bytes()
    old = series(before, "rms")
    assert (old["unit"], old["highest"], old["mean"]) == ("g", [rms], [None])
    assert before["earlier"] == before["span"]
    assert before["seconds"]["watched"] == 0
    assert read(state, rpm=(0, math.inf))["series"] == []

    end = before["span"][1]
    store_trends(state, [(end + 3600 * hour, second()) for hour in range(24, 200)], 800_000)
    assert Trends(state, 1, print, print).read(0, end) == []
    assert series(read(state, stop=end), "rms")["highest"] == [rms]
    assert read(state)["seconds"]["watched"] == 176


def test_no_trends_are_none_and_damaged_ones_are_named(tmp_path):
    assert (read(tmp_path / "none")["span"], list(tmp_path.iterdir())) == (None, [])
    (tmp_path / "trends.sqlite").write_bytes(b"not a database" * 100)
    with pytest.raises(StorageError, match=r"trends\.sqlite \(file is not a database"):
        read(tmp_path)
