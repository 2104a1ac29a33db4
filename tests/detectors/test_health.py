import numpy as np
import pytest
import soundfile
import soxr
from hypothesis import given
from hypothesis import strategies as st

from shaftwatch.acquisition.resample import Resampler
from shaftwatch.config.schema import Config
from shaftwatch.detectors.frontend.health import SensorHealth
from shaftwatch.detectors.tick import Quality, tick_length
from support.environment import shared

RATE, TICK = 4096, 512
GOOD, CLIPPED, BAD = Quality.GOOD, Quality.CLIPPED, Quality.BAD


class Watched:
    """One channel's passage through sensor health, tick by tick."""

    def __init__(self, signal, rate=RATE, clip=None, gaps=(), rpm=None):
        channels = [{"name": "motor", "clip": clip}]
        config = Config(machine="m", sample_rate=rate, channels=channels, shaft={"rpm": rpm})
        health, length = SensorHealth(config), tick_length(rate)
        ticks = signal[: len(signal) // length * length].reshape(-1, 1, length)
        seen = [health.inspect(raw, at > 0 and at not in gaps) for at, raw in enumerate(ticks)]
        self.samples = np.concatenate([one.samples[0] for one in seen])
        self.quality = [one.quality[0] for one in seen]
        self.rms = np.array([one.rms[0] for one in seen])
        faults = [one.faults[0] for one in seen]
        self.message = next(filter(None, faults), None)
        edges = np.diff([bool(fault) for fault in faults], prepend=0)
        self.raised = list((np.flatnonzero(edges > 0) + 1) / 8)
        self.cleared = list((np.flatnonzero(edges < 0) + 1) / 8)

    @property
    def untroubled(self):
        return set(self.quality) == {GOOD} and not self.raised


def tone(hertz, seconds, rate=RATE):
    return np.sin(2 * np.pi * hertz * np.arange(int(seconds * rate)) / rate + 0.3)


def noise(seconds, rate=RATE):
    return np.random.default_rng(1).standard_normal(int(seconds * rate))


def running(seconds, rate=RATE):
    return 0.1 * tone(31.7, seconds, rate) + 0.03 * noise(seconds, rate)


def impact(hertz, damping=0.1):
    angle = 2 * np.pi * hertz * np.arange(200) / RATE
    return np.exp(-damping * angle) * np.sin(angle)


def flicker(per_second, seconds, rate=RATE):
    return (np.random.default_rng(2).random(seconds * rate) < per_second / rate).astype(float)


def resampled(signal, rate):
    return Resampler(rate, RATE, 1).process(signal[np.newaxis])[0]


def filtered(signal, rate):
    """Resampled by some other program, which leaves a ripple on a constant."""
    return soxr.resample(signal.astype(np.float32), rate, RATE)[:-TICK]


# Cleaning


@pytest.mark.parametrize("offset", [1, -9.81, 2048])
def test_an_offset_changes_nothing(offset):
    signal = running(3)
    watched = Watched(signal + offset)
    assert watched.untroubled
    assert watched.samples == pytest.approx(Watched(signal).samples, abs=1e-9)
    assert np.abs(watched.samples - signal).max() < 0.015


def test_the_offset_is_found_afresh_after_a_gap_and_after_a_bad_steady_run():
    signal = running(6)
    shifted = signal + np.repeat([1, 1.2, np.nan, 1.4, 1.4, 1.4], RATE)
    watched = Watched(shifted, gaps={8})
    good = np.repeat([grade is GOOD for grade in watched.quality], TICK)
    assert good[: 2 * RATE].all() and good[4 * RATE :].all()
    assert np.abs(watched.samples - signal)[good].max() < 0.015


@pytest.mark.parametrize(("hertz", "gain"), [(1, 0.707), (10, 0.995), (1500, 1)])
def test_the_high_pass_is_at_one_hertz(hertz, gain):
    watched = Watched(tone(hertz, 6) + 0.1 * noise(6), rpm=60)
    amplitude = abs(np.fft.rfft(watched.samples[2 * RATE :])[4 * hertz]) / (2 * RATE)
    assert amplitude == pytest.approx(gain, rel=0.005)


@pytest.mark.parametrize("value", [2, -50, 1e12, 1e30, -1e308, np.inf, np.nan])
@pytest.mark.parametrize("place", [0, 100, 8 * TICK - 1, 8 * TICK, 8 * TICK + 77])
def test_one_wild_sample_is_repaired(value, place):
    signal = running(2) + 1
    spoilt = signal.copy()
    spoilt[place] = value
    watched = Watched(spoilt)
    assert watched.untroubled
    error = np.abs(watched.samples - Watched(signal).samples)
    assert error[place] < 0.15
    assert np.delete(error, place).max() < 0.001


@pytest.mark.parametrize("hertz", [200, 700, 1024, 1365, 1800])
@pytest.mark.parametrize("size", [0.5, 5, 500])
def test_an_impact_is_left_alone(hertz, size):
    signal = running(2)
    signal[5000:5200] += size * impact(hertz)
    watched = Watched(signal)
    assert watched.untroubled
    assert np.abs(watched.samples - signal).max() < 0.015 + 0.01 * size


def test_a_spike_in_every_turn_is_vibration():
    signal = running(2)
    signal[::129] += 3
    assert np.all(Watched(signal).samples[::129] > 2.5)


def test_channels_are_judged_apart_and_the_input_is_kept():
    raw = np.stack([running(1)[:TICK], np.full(TICK, np.nan)], axis=1).T
    raw[0, 7] = 99
    before = raw.copy()
    seen = SensorHealth(Config(machine="m")).inspect(raw, False)
    assert seen.quality == (GOOD, BAD)
    assert seen.samples.flags.c_contiguous
    assert not seen.samples[1].any()
    assert seen.rms == pytest.approx(np.sqrt(np.mean(seen.samples**2, axis=1)))
    np.testing.assert_array_equal(raw, before)


@given(st.lists(st.tuples(st.integers(0, RATE), st.integers(1, 700), st.floats()), max_size=6))
def test_any_damage_leaves_finite_samples_and_passes(spells):
    signal = running(3)
    for start, length, value in spells:
        signal[start : start + length] = value
    watched = Watched(signal)
    assert np.isfinite(watched.samples**4).all()
    assert watched.quality[-4:] == [GOOD] * 4
    assert watched.rms[-4:].max() < 0.1


# Flat, stuck and NaN


@pytest.mark.parametrize("value", [0, 1.02, 16, np.nan, np.inf])
@pytest.mark.parametrize("left", [TICK, 300, 100, 20, 4])
@pytest.mark.parametrize("clip", [None, 16])
def test_a_failure_is_bad_at_once_and_one_fault_within_two_seconds(value, left, clip):
    signal = running(12) + 1
    signal[2 * RATE - left : 5 * RATE] = value
    watched = Watched(signal, clip=clip)
    assert set(watched.quality[:15]) == {GOOD}
    assert watched.quality[15] is not GOOD
    assert set(watched.quality[16:42]) == {BAD}
    assert set(watched.quality[45:]) == {GOOD}
    assert not watched.samples[16 * TICK : 42 * TICK].any()
    [raised], [cleared] = watched.raised, watched.cleared
    assert 2.5 <= raised < 3.875 and 9 < cleared < 10
    assert "motor" in watched.message
    assert ("flat" if np.isfinite(value) else "NaN") in watched.message


def test_a_channel_that_is_dead_from_the_start():
    watched = Watched(np.full(3 * RATE, 0.7))
    assert set(watched.quality) == {BAD}
    assert watched.raised == [1.5]


@pytest.mark.parametrize("rate", [1600, 3200, 4266.67, 25600])
@pytest.mark.parametrize("value", [0, 1.02, 16])
@pytest.mark.parametrize("when", [2.03, 2.08, 2.115])
@pytest.mark.parametrize("through", [resampled, filtered])
def test_a_stuck_channel_is_seen_through_the_resampler(rate, value, when, through):
    signal = running(5, rate) + 1
    signal[int(when * rate) :] = value
    watched = Watched(through(signal, rate))
    assert set(watched.quality[17:]) == {BAD}
    assert watched.rms.max() < 0.1
    assert watched.raised[0] < when + 2


def test_a_noisy_channel_at_its_rail_is_stuck():
    watched = Watched(np.r_[running(1), 16 + 0.001 * noise(3)], clip=16)
    assert set(watched.quality[8:]) == {BAD}
    assert "stuck at 16" in watched.message


@pytest.mark.parametrize("before", ["impacts", "clipping"])
def test_a_sensor_that_dies_on_a_failing_machine_is_bad_at_once(before):
    signal = running(5)
    if before == "impacts":
        signal += 10 * np.convolve(np.arange(len(signal)) % 400 == 0, impact(900), "same")
    else:
        signal = np.clip(100 * signal, -1, 1)
    signal[3 * RATE :] = 1
    assert set(Watched(signal).quality[24:]) == {BAD}


@pytest.mark.parametrize("value", [0, np.nan])
def test_an_intermittent_contact_is_one_fault(value):
    signal = running(30)
    for start in range(RATE, 20 * RATE, 5000):
        signal[start : start + 900] = value
    watched = Watched(signal)
    assert len(watched.raised) == len(watched.cleared) == 1
    assert watched.raised[0] < 10 and watched.cleared[0] > 20


def test_one_short_dropout_is_no_fault():
    signal = running(4)
    signal[5000:6000] = 0
    watched = Watched(signal)
    assert BAD in watched.quality and not watched.raised


@pytest.mark.parametrize("per_second", [8, 40, 400, 2000])
@pytest.mark.parametrize(("offset", "step"), [(0, 1), (32768, 1), (1, 0.0039)])
def test_a_quiet_sensor_that_flickers_by_a_step_is_not_stuck(per_second, offset, step):
    quiet = flicker(per_second, 30)
    for counts in quiet, np.cumsum(quiet) % 2:
        watched = Watched(offset + step * counts)
        assert set(watched.quality[16:]) == {GOOD}
        assert not watched.raised


@pytest.mark.parametrize("per_second", [8, 40, 100, 400])
@pytest.mark.parametrize("stays", [False, True])
def test_nor_is_it_after_a_sudden_stop_or_through_the_resampler(per_second, stays):
    quiet = flicker(per_second, 40, 3200)
    counts = np.r_[np.round(256 * running(3, 3200)), np.cumsum(quiet) % 2 if stays else quiet]
    signal = 1 + counts / 256
    versions = (signal, 3200), (resampled(signal, 3200), RATE), (filtered(signal, 3200), RATE)
    for watched in (Watched(*version) for version in versions):
        assert not watched.raised
        assert watched.quality.count(GOOD) > 0.9 * len(watched.quality)


# Clipping


@pytest.mark.parametrize("rails", [(-0.12, 0.12), (-9, 0.1), (-0.1, 9), (-0.005, 0.005)])
@pytest.mark.parametrize("step", [1e-12, 1e-4])
def test_clipping_is_seen_from_flat_tops(rails, step):
    signal = running(12)
    signal[2 * RATE : 5 * RATE] = signal[2 * RATE : 5 * RATE].clip(*rails)
    watched = Watched(np.round(signal / step) * step)
    assert set(watched.quality[16:40]) == {CLIPPED}
    assert set(watched.quality[:16] + watched.quality[45:]) == {GOOD}
    assert watched.raised == [3] and len(watched.cleared) == 1
    assert "motor is clipping" in watched.message
    assert watched.rms[16:40].min() > 0.004


@pytest.mark.parametrize("gain", [3, 10, 1000])
@pytest.mark.parametrize("kind", ["noise", "rotor", "tone", "ten bits"])
def test_vibration_that_grows_until_it_clips_keeps_its_level(gain, kind):
    signal = {"noise": 0.07 * noise(5), "tone": 0.15 * tone(32, 5)}.get(kind, running(5))
    signal[2 * RATE + 100 :] *= gain
    signal = signal.clip(-0.35, 0.35)
    if kind == "ten bits":
        signal = np.round(signal * 512 / 0.35) * 0.35 / 512
    watched = Watched(signal)
    assert set(watched.quality[17:]) == {CLIPPED}
    assert watched.rms[17:].min() > 2 * watched.rms[:16].mean()
    assert "clipping" in watched.message


@pytest.mark.parametrize("hertz", [5, 10, 15])
def test_the_long_flat_tops_of_a_slow_shaft_are_clipping_and_no_dropouts(hertz):
    signal = 0.1 * tone(hertz, 5) + 0.01 * noise(5)
    signal[2 * RATE :] = (100 * signal[2 * RATE :]).clip(-0.3, 0.3)
    assert set(Watched(signal).quality[17:]) == {CLIPPED}


def test_a_stated_range_shows_clipping_that_a_filter_has_rounded():
    signal = filtered((20 * running(4, 3200)).clip(-2, 2), 3200)
    assert set(Watched(signal, clip=2).quality) == {CLIPPED}
    assert Watched(signal, clip=4).untroubled


@pytest.mark.parametrize("rate", [3200, 4266.67])
def test_our_own_resampler_keeps_flat_tops_visible(rate):
    watched = Watched(resampled((20 * running(4, rate)).clip(-2, 2), rate))
    assert set(watched.quality[1:]) == {CLIPPED}


@pytest.mark.parametrize("rate", [1600, 4096, 50000])
@pytest.mark.parametrize("steps", [1.4, 3, 10.49, 100, 1000, 32767, 1e12])
def test_the_crest_of_a_sine_is_not_clipping(rate, steps):
    for hertz in 10, 16, 31.7, 32, 32.01, 50, 128.05, 200, 400, 512, rate / 4, rate / 3:
        watched = Watched(np.round(steps * tone(hertz, 3, rate)), rate)
        assert watched.untroubled, hertz


@pytest.mark.parametrize("steps", [0.5, 2, 10, 50, 1000])
def test_quantised_noise_is_sound(steps):
    assert Watched(np.round(steps * noise(120))).untroubled


@given(st.sampled_from([1e-6, 1e-3, 9.81, 1e3, 1e6]), st.integers(0, RATE))
def test_the_unit_does_not_matter(unit, shift):
    signal = running(8) + 1
    signal[shift] = 40
    signal[RATE + shift : 3 * RATE] = 0
    signal[5 * RATE + shift :] = signal[5 * RATE + shift :].clip(max=1.08)
    plain, scaled = Watched(signal), Watched(signal * unit)
    assert (scaled.quality, scaled.raised) == (plain.quality, plain.raised)
    np.testing.assert_allclose(scaled.samples / unit, plain.samples, atol=1e-9)


def test_real_recordings_are_sound():
    paths = sorted(shared("recordings").glob("*.wav"))
    assert paths
    for path in paths:
        samples, rate = soundfile.read(path, dtype="float32")
        for signal in samples.T:
            assert Watched(signal, rate).untroubled, path.name
