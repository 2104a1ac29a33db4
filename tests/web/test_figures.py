"""The numbers behind the plots, and what thinning keeps of them."""

import numpy as np
import pytest

from shaftwatch.config.schema import Config
from shaftwatch.daemon.offline.report.buckets import Buckets
from shaftwatch.daemon.web import figures, history


def test_a_thinned_phase_stays_with_its_amplitude():
    size, phase = ("levels", "a", "x1"), ("levels", "a", "x1_phase")
    large, small = {size: 2, phase: 10}, {size: 1, phase: 350}
    assert history.highest(large, small) == history.highest(small, large) == large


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
