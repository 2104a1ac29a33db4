"""Jitter and batches are read at the mean rate, and holes as gaps."""

import numpy as np
import pytest

from shaftwatch.acquisition.recordings.reader import LONGEST_GAP
from shaftwatch.config.errors import RecordingError
from support.exports import read

RATE = 1600


@pytest.fixture
def timed(tmp_path):
    def timed(times, name="t_us", **options):
        noise = np.random.default_rng(0).normal(size=len(times))
        with (tmp_path / "a.npy").open("wb") as file:
            np.save(file, np.rec.fromarrays([np.rint(times * 1e6), noise], names=[name, "a"]))
        recording, samples = read(tmp_path / "a.npy", **options)
        np.testing.assert_array_equal(samples[np.isfinite(samples)], noise)
        return recording, np.flatnonzero(np.isnan(samples[0]))

    return timed


def stalled(n, rng):
    """A computer that reads nothing for 80 ms, and then all that has queued up."""
    stall = n // 900 * 900 + 528
    queued = (n % 900 >= 400) & (n < stall)
    return np.where(queued, stall - (stall - n) / 100, n)


UNEVEN = {
    "jitter": lambda n, rng: n + rng.normal(0, 0.15, len(n)),
    "out of order": lambda n, rng: n + rng.normal(0, 0.5, len(n)),
    "late": lambda n, rng: np.maximum.accumulate(n + rng.exponential(1, len(n))),
    "a busy loop": lambda n, rng: np.cumsum(rng.uniform(0.5, 1.5, len(n))),
    "two lengths of step": lambda n, rng: np.cumsum(
        rng.choice([0.6, 1.8], len(n), p=[2 / 3, 1 / 3])
    ),
    "milliseconds": lambda n, rng: n // 1.6 * 1.6,
    "batches": lambda n, rng: n // 32 * 32,
    "late batches": lambda n, rng: n // 16 * 16 + rng.uniform(0, 6, len(n))[n // 16],
    "ticks of Windows": lambda n, rng: np.rint(n // 25 * 15.625) * 1.6,
    "rushes": lambda n, rng: n // 128 * 128 + n % 128 * 0.02 + rng.uniform(0, 0.015, len(n)),
    "stalls": stalled,
    "batches of any size": lambda n, rng: np.maximum.accumulate(n * (rng.random(len(n)) < 0.2)),
}


@pytest.mark.parametrize("count", [1000, 5200, 70_000])
@pytest.mark.parametrize("kind", UNEVEN)
def test_uneven_times_are_read_at_their_mean_rate(timed, caplog, kind, count):
    recording, gaps = timed(UNEVEN[kind](np.arange(count), np.random.default_rng(1)) / RATE)
    assert recording.rate == pytest.approx(RATE, rel=0.015)
    assert not len(gaps)
    assert "mean rate" in caplog.text


@pytest.mark.parametrize("at", [640, 16384, 66_048])
@pytest.mark.parametrize("kind", UNEVEN)
def test_a_hole_among_them_is_a_gap_of_its_length(timed, caplog, kind, at):
    rows = np.arange(70_000)
    times = UNEVEN[kind](rows, np.random.default_rng(2)) + 800 * (rows >= at)
    recording, gaps = timed(times / RATE)
    assert recording.rate == pytest.approx(RATE, rel=0.005)
    assert (gaps[0], len(gaps)) == (at, pytest.approx(800, rel=0.04))
    assert f"row {at + 1}: the time jumps" in caplog.text


@pytest.mark.parametrize("rate", [1000, 1600, 25600])
def test_one_dropped_row_is_a_gap(timed, rate):
    recording, gaps = timed(np.delete(np.arange(1001), 400) / rate)
    assert (recording.rate, gaps.tolist()) == (rate, [400])


@pytest.mark.parametrize(("burst", "pause"), [(50, 1), (256, 0.1), (200, 5)])
def test_bursts_keep_their_rate(timed, burst, pause):
    rows = np.arange(2000)
    recording, gaps = timed(rows / RATE + rows // burst * pause)
    assert (recording.rate, len(gaps)) == (RATE, 1999 // burst * pause * RATE)
    assert recording.marks_gaps


def test_whole_seconds_give_the_rate(timed):
    assert timed((np.arange(60_000) + 700) // 12800 * 1.0)[0].rate == 12800


def test_a_clock_that_starts_again_leaves_a_gap(timed):
    assert timed(np.arange(2100) % 700 / RATE)[1].tolist() == [700, 1401]


def test_a_clock_that_is_set_leaves_a_gap_of_bounded_length(timed, caplog):
    rows = np.arange(1000)
    assert len(timed(rows / RATE + (rows > 500) * 1e8)[1]) == LONGEST_GAP * RATE
    assert "long gaps are cut to 600 s" in caplog.text


def test_a_counter_shows_lost_rows(timed):
    counts = np.delete(np.arange(1000), [300, 301, 302]) % 256
    assert timed(counts / 1e6, "seq", rate=RATE)[1].tolist() == [300, 301, 302]


@pytest.mark.parametrize("factor", [0.2, 0.5, 1.6, 2, 10])
@pytest.mark.parametrize(("count", "at"), [(1000, 500), (1000, 750), (80_000, 70_000)])
def test_a_change_of_rate_is_refused(timed, factor, count, at):
    with pytest.raises(RecordingError, match="the rate changes"):
        timed(np.cumsum(np.where(np.arange(count) < at, 1, factor)) / RATE)


def test_a_small_change_of_rate_is_reported(timed, caplog):
    timed(np.cumsum(np.where(np.arange(9000) < 5000, 1, 1.07)) / RATE)
    assert "rate wanders or changes" in caplog.text


@pytest.mark.parametrize("name", ["t_us", "t"])
def test_a_flag_that_the_times_deny_is_reported(timed, caplog, name):
    assert timed(np.arange(1000) / RATE, name, rate=RATE)[0].rate == RATE
    assert not caplog.messages
    assert timed(np.arange(1000) / RATE, name, rate=2000)[0].rate == 2000
    assert "using --rate 2000, though its times" in caplog.text
