import numpy as np
import pytest
from scipy.signal import spectrogram

from shaftwatch.detectors.frontend.frames import Framer
from shaftwatch.detectors.tick import Quality, tick_length

GOOD = (Quality.GOOD, Quality.GOOD)


def noise(ticks, rate=4096):
    return np.random.default_rng(0).standard_normal((2, ticks * tick_length(rate)))


def pushed(samples, rate=4096, gap=None, bad=None):
    """What each tick gives, with a gap before one of them or a bad second channel in one."""
    framer = Framer(rate, 2)
    return [
        framer.push(piece, (Quality.GOOD, Quality.BAD) if n == bad else GOOD, n != gap)
        for n, piece in enumerate(np.hsplit(samples, samples.shape[1] // tick_length(rate)))
    ]


@pytest.mark.parametrize("rate", [1600, 4096, 4266.67, 50_000])
def test_frames_are_scipys_density(rate):
    samples, length = noise(12, rate), 4 * tick_length(rate)
    hz, _, expected = spectrogram(samples, rate, "hann", length, length // 2, detrend=False)
    framer = Framer(rate, 2)
    np.testing.assert_allclose(framer.frequencies, hz)
    # scipy does not double the first and the last bin.
    np.testing.assert_allclose(
        framer.frames(samples)[..., 1:-1], expected.transpose(2, 0, 1)[..., 1:-1]
    )
    assert hz[1] == pytest.approx(2, rel=0.01)


def test_ticks_give_the_frames_of_the_whole_stretch():
    samples = noise(10)
    frames = pushed(samples)
    assert [n for n, frame in enumerate(frames) if frame is not None] == [3, 5, 7, 9]
    np.testing.assert_allclose(frames[3::2], Framer(4096, 2).frames(samples))


def test_no_frame_spans_a_gap():
    samples = noise(11)
    frames = pushed(samples, gap=5)
    assert [n for n, frame in enumerate(frames) if frame is not None] == [3, 8, 10]
    np.testing.assert_allclose(frames[8::2], Framer(4096, 2).frames(samples[:, 5 * 512 :]))


def test_a_bad_tick_spoils_only_its_own_channel_in_the_frames_that_hold_it():
    spoiled = np.isnan(pushed(noise(12), bad=4)[3::2]).all(axis=2)
    assert spoiled.T.tolist() == [[False] * 5, [False, True, True, False, False]]


def test_a_short_stretch_has_no_frames():
    assert Framer(4096, 2).frames(noise(3)).shape == (0, 2, 1025)
