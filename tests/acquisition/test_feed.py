"""The feed's keeping of time, its meters, and devices that misbehave in ways no driver should."""

import itertools
import queue
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

from shaftwatch.acquisition import drivers, feed
from shaftwatch.acquisition.meters import LossMeter, RateMeter
from shaftwatch.acquisition.ring import Ring
from shaftwatch.acquisition.serial.board import Board
from shaftwatch.acquisition.source import Block, Source
from shaftwatch.acquisition.timeline import Timeline
from shaftwatch.config.errors import ConfigError, SourceError
from support.environment import wait_for
from support.live import Feeding, configure, playing, tones


@pytest.fixture
def script(monkeypatch):
    """A queue of what a source's reads give or raise. While it is empty, the read hangs."""
    steps = queue.Queue()

    class Scripted(Source):
        rate = 4096

        def __init__(self, config): ...
        def open(self): ...
        def close(self): ...

        def read(self):
            if isinstance(step := steps.get(), Exception):
                raise step
            return step

    monkeypatch.setattr(drivers, "Scripted", Scripted, raising=False)
    monkeypatch.setitem(drivers.DRIVERS, "simulator", f"{drivers.__name__}:Scripted")
    yield steps
    steps.put(EOFError())


def second():
    return Block(np.ones((2, 4096)))


def test_no_source_is_a_config_error():
    with pytest.raises(ConfigError, match="no `source`"):
        Feeding(configure(None))


def test_a_file_ends_with_all_of_it_in_the_ring(tmp_path):
    soundfile.write(tmp_path / "run.wav", np.zeros((3200, 2)), 3200)
    with Feeding(configure({"kind": "file", "path": tmp_path / "run.wav", "pace": 10})) as live:
        wait_for(lambda: live.feed.ended)
        assert live.ring.read(0, 4096).start == 0
    assert (live.ring.head, live.feed.waiting, live.changes) == (4096, "ended", [])


def test_gaps_in_a_recording_are_not_blamed_on_a_cable(tmp_path):
    times = np.r_[:4096, 8192:16384] / 4096
    rows = np.column_stack([times, np.sin(200 * times), np.cos(200 * times)])
    np.savetxt(tmp_path / "run.csv", rows, delimiter=",", header="time,a,b", comments="")
    with Feeding(configure({"kind": "file", "path": tmp_path / "run.csv", "pace": 10})) as live:
        assert live.trouble("loss").endswith("the recording itself has these gaps.")


def test_a_hung_read_is_a_fault_while_time_goes_on(script):
    script.put(second())
    with Feeding(configure({"kind": "simulator"})) as live:
        assert "Expected 4096 samples a second" in live.trouble("all")
        assert live.feed.waiting == "silent"
        wait_for(lambda: live.ring.head > 2 * 4096)
        script.put(second())
        live.await_end_of("all")
    head = live.ring.head
    script.put(second())
    wait_for(script.empty)
    assert live.ring.head == head, "nothing is written after the stop"
    assert live.feed.stats().gaps == 1


def test_any_exception_is_one_fault_and_a_rebuild(script):
    for step in (second(), ZeroDivisionError("a bug"), KeyError(), second()):
        script.put(step)
    with Feeding(configure({"kind": "simulator"})) as live:
        wait_for(lambda: len(live.changes) >= 2)
    assert live.history[:2] == [("all", True), ("all", False)]
    assert "a bug" in live.changes[0][1]
    assert live.feed.stats().reconnects == 2


def test_a_wrong_rate_is_one_fault_across_a_reopening(script, monkeypatch):
    def play(seconds):
        for _ in range(16 * seconds):
            script.put(Block(np.ones((2, 260))))  # 1.6 % fast, which takes 9 s to be sure of.

    clock = itertools.count(0, 1 / 16)
    monkeypatch.setattr(feed, "time", SimpleNamespace(monotonic=lambda: next(clock)))
    monkeypatch.setattr(feed, "BEAT", 3600)  # Only reads look at the clock.
    monkeypatch.setattr(drivers.Scripted, "nominal", True)
    play(20)
    script.put(SourceError("unplugged"))
    play(20)
    script.put(EOFError())
    with Feeding(configure({"kind": "simulator"})) as live:
        wait_for(lambda: live.feed.ended)
    assert live.history == [("rate", True), ("all", True), ("all", False)]


def test_a_silent_board_is_a_fault_and_is_reopened(monkeypatch):
    monkeypatch.setattr("shaftwatch.acquisition.feed.GIVE_UP", 0.5)
    monkeypatch.setattr("shaftwatch.acquisition.feed.FIRST_BOOT", 1)
    with Board("text", 4096) as board, Feeding(configure(board.settings)) as live:
        assert "source.start" in live.trouble("all")
        wait_for(lambda: live.feed.stats().reconnects)
    assert live.history == [("all", True)]


@given(st.sampled_from([3200, 4096, 51200 / 12]), st.lists(st.integers(1, 900), max_size=30))
def test_position_stays_time_through_any_gaps(rate, counts):
    ring = Ring(1, 4096, start=2**33)
    timeline = Timeline(ring, 4096)
    for turn, count in enumerate(counts):
        if turn % 2:
            timeline.skip(count / rate)
            assert ring.read(ring.head - 1, 1) is None
        else:
            timeline.write(np.zeros((1, count)), rate)
    timeline.flush()
    assert ring.head - 2**33 == pytest.approx(sum(counts) * 4096 / rate, abs=2)
    assert timeline.gaps == len(counts) // 2


def arrivals(real, seconds, silent=(0, 0)):
    """A meter's verdicts on a board at 4096 Hz that sends in bursts to a reader that stalls."""
    meter, random, now, had = RateMeter(4096), np.random.default_rng(1), 0.0, 0
    while now < seconds:
        now += 1 / 16 + (0.4 if random.random() < 0.01 else 0)
        sent = int((now - np.clip(now - silent[0], 0, silent[1] - silent[0])) * real) // 64 * 64
        if sent > had:
            meter.add(sent - had, now + random.exponential(0.005))
        had = sent
        yield meter.off, meter.rate


@pytest.mark.parametrize("real", [4096, 4096 * 1.008, 4096 * 0.992])
@pytest.mark.parametrize("silent", [(0, 0), (2, 3), (30, 31)])
def test_a_rate_within_one_per_cent_is_never_off(real, silent):
    assert not any(off for off, _ in arrivals(real, 120, silent))


@pytest.mark.parametrize(("real", "within"), [(3200, 5), (4000, 8), (4096 * 1.013, 30)])
def test_a_rate_that_is_off_is_found_and_stays_found(real, within):
    verdicts = list(arrivals(real, 120))
    assert all(off for off, _ in verdicts[16 * within :])
    assert verdicts[-1][1] == pytest.approx(real, rel=0.001)


def test_one_glitch_is_no_fault_but_a_long_loss_is():
    meter = LossMeter()
    meter.add(0.01, now=0)
    assert not meter.flaky
    meter.add(0.3, now=100)
    assert meter.flaky


def test_a_link_stays_flaky_until_a_whole_minute_is_clean():
    meter, losses = LossMeter(), {0, 1, 2, 50, 100, 150}
    flaky = [now for now in range(300) if meter.add(0.001 * (now in losses), now) or meter.flaky]
    assert flaky == list(range(2, 211))


def test_trouble_with_a_channel_that_is_named_source_is_no_outage():
    def counting():
        for number, block in enumerate(tones(4096)):
            yield np.vstack([(np.arange(512) + 512 * number) % 2**15 * 0.001, block[0]])

    channels = [{"name": name, "scale": 1} for name in ("source", "pedestal")]
    with (
        playing(blocks=counting()) as board,
        Feeding(configure(board.settings, channels=channels)) as live,
    ):
        live.fresh(3 * 4096)
    assert live.history == [("source", True)]
