import os
import subprocess
from functools import reduce

import numpy as np
import pytest

from shaftwatch.daemon.storage.captures import BACKLOG, Captures
from shaftwatch.daemon.storage.trends import Trends
from shaftwatch.daemon.web import history
from support.environment import missing, program
from support.pipeline import config

NOON = 1_800_000_000 // 3600 * 3600


def opened(folder, budget=10**8, told=None):
    told = [] if told is None else told
    return Trends(folder, budget, told.append, told.append)


def trend(rms, **margins):
    channels = {"motor": {"rms": rms, "velocity": None}}
    return {"state": "steady", "speed_rpm": 1900.0, "channels": channels, "margins": margins}


def levels(points):
    return [point["channels"]["motor"]["rms"] for point in points]


def test_trends_are_read_whether_written_yet_or_not(tmp_path):
    trends = opened(tmp_path)
    assert trends.read(0, 2 * NOON) == []
    trends.writes.flush()
    for second in range(45):
        trends.add(NOON + second + 0.5, trend(second))
        trends.writes.flush()
    assert levels(trends.read(NOON + 20, NOON + 39.9)) == list(range(20, 40))
    assert levels(trends.read(0, 2 * NOON, points=5)) == [8, 17, 26, 35, 44]
    assert levels(opened(tmp_path).read(NOON, NOON + 60)) == list(range(30))
    assert trends.read(NOON, NOON + 0.9) == [{"time": NOON, "seconds": 1, **trend(0)}]


def test_a_phase_is_thinned_with_its_amplitude(tmp_path):
    trends, vectors = opened(tmp_path), [(1, 350), (3, 10), (2, 200)]
    for second, (size, phase) in enumerate(vectors):
        trends.add(NOON + second, trend(0) | {"channels": {"a": {"x1": size, "x1_phase": phase}}})
    (point,) = trends.read(NOON, NOON + 3, points=1)
    assert point["channels"] == {"a": {"x1": 3, "x1_phase": 10}}


def test_old_trends_are_thinned_to_the_budget_and_keep_their_maxima(tmp_path):
    trends, hours = opened(tmp_path, budget=200_000), 3
    for second in range(hours * 3600):
        spike = second == 1234
        trends.add(NOON + second, trend(9.0, spectrum=0.8) if spike else trend(0.1))
        if second % 600 == 599:
            trends.writes.flush()
    assert trends.path.stat().st_size <= 200_000

    end = NOON + hours * 3600
    assert {point["seconds"] for point in trends.read(end - 100, end)} == {1}
    assert {point["seconds"] for point in trends.read(NOON + 1000, NOON + 1500)} == {60}
    for most in (1, 7, 100, 5000):
        points = trends.read(NOON, end, most)
        assert 0 < len(points) <= most
        (peak,) = [point for point in points if point["margins"]]
        assert (levels([peak]), peak["margins"]) == ([9.0], {"spectrum": 0.8})
        assert peak["time"] <= NOON + 1234 < peak["time"] + peak["seconds"]


def test_damaged_trends_are_set_aside_and_begun_anew(tmp_path):
    (tmp_path / "trends.sqlite").write_bytes(b"not a database" * 100)
    trends = opened(tmp_path, told=(told := []))
    trends.add(NOON, trend(1))
    assert trends.writes.flush()
    assert ["damaged" in message for message in told] == [True]
    assert next(tmp_path.glob("set-aside/*/trends.sqlite")).stat().st_size == 1400
    assert levels(opened(tmp_path).read(NOON, NOON + 1)) == [1]


@pytest.mark.parametrize(("budget", "kept"), [(250_000, 3), (1, 1)])
def test_the_oldest_captures_go_and_nothing_else(tmp_path, budget, kept):
    names = []
    for _ in range(5):
        captures = Captures(tmp_path, budget, print)
        captures.writes.flush()
        (captures.folder / "mine.wav").touch()
        names.append(captures.new_name())
        captures.write(names[-1], [np.zeros((2, 10_000), np.float32)], config(), {})
    assert captures.names() == names[-kept:]
    assert len(list(captures.folder.iterdir())) == kept + 1
    assert captures.path(names[-1]).is_file()
    assert [captures.path(name) for name in (names[0], "mine.wav", "../format")] == [None] * 3


@pytest.fixture
def small_disk(tmp_path):
    mount = [program("mount"), "-n", "-t", "tmpfs", "-o", "size=1m", "tmpfs", tmp_path]
    if os.geteuid() != 0 or subprocess.run(mount).returncode:
        missing("the right to mount a small disk")
    yield tmp_path
    subprocess.run([program("umount"), "-n", tmp_path], check=True)


def test_on_a_full_disk_the_oldest_captures_make_room_if_they_can(small_disk):
    def write(samples):
        names.append(captures.new_name())
        captures.write(names[-1], [np.zeros((2, samples), np.float32)], config(), {})

    captures, names = Captures(small_disk, 10**9, print), []
    for _ in range(8):
        write(30_000)
    assert captures.names() == names[-3:]
    with pytest.raises(OSError, match="No space"):
        write(120_000)
    assert captures.names() == names[-4:-1]


def test_a_danger_takes_the_place_of_a_lesser_capture_that_waits_for_the_disk(tmp_path):
    captures, written = Captures(tmp_path, 10**9, print), []
    dangers = [False] * (BACKLOG - 1) + [True, False, True, True]
    for number, danger in enumerate(dangers):
        if captures.admit(danger=danger):
            captures.queue(captures.new_name(), lambda n=number: written.append(n), danger=danger)
    captures.writes.flush()
    assert written == [0, 1, 2, 3, 4, 7, 9, 10]
    assert captures.admit(danger=False)


def test_an_indicator_keeps_the_expected_value_of_its_peak_and_older_points_have_none(tmp_path):
    def second(value, expected):
        indicators = {"x1": {"value": value, "expected": expected, "unit": "mm/s"}}
        return {"channels": {}, "margins": {}, "speed_rpm": None, "indicators": {"a": indicators}}

    trends = Trends(tmp_path, 10**7, print, print)
    trends.add(0, {"channels": {}, "margins": {}})
    for time, figures in enumerate([(1.0, 9.0), (5.0, 2.0), (3.0, 7.0), (None, 8.0)], 10):
        trends.add(time, second(*figures))
    trends.end_batch()
    trends.writes.flush()
    old, new = Trends(tmp_path, 10**7, print, print).read(0, 19, points=2)
    assert (old.get("indicators"), new["indicators"]) == (None, second(5.0, 2.0)["indicators"])

    rows = [history.row(second(*figures)) for figures in [(1.0, 9.0), (5.0, None), (3.0, 7.0)]]
    columns = history.columns([0, 1], [history.row(old), reduce(history.highest, rows)], 1)
    assert columns["indicators"] == {"a": {"x1": {"value": [None, 5.0], "unit": "mm/s"}}}
