import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from shaftwatch.acquisition.resample import Resampler
from shaftwatch.config.schema import Config
from shaftwatch.detectors.frontend.health import SensorHealth

RATES = [3200, 4000, 51200 / 12, 4096.01, 25600]


def resample(samples, rate, cuts=()):
    resampler = Resampler(rate, 4096, len(samples))
    parts = [resampler.process(part) for part in np.split(samples, sorted(cuts), axis=1)]
    return np.hstack([*parts, resampler.flush()])


def noise(count):
    return np.random.default_rng(0).normal(size=(2, count))


def test_equal_rates_pass_through():
    samples = noise(100)
    samples[0, 5] = np.inf
    assert np.array_equal(resample(samples, 4096), samples)


@pytest.mark.parametrize("rate", RATES)
@pytest.mark.parametrize("hertz", [100, 1400])
def test_a_tone_keeps_its_frequency_level_and_phase(rate, hertz):
    def tone(rate):
        return 1 + np.sin(2 * np.pi * hertz * np.arange(round(3 * rate)) / rate)[None]

    output = resample(tone(rate), rate)
    assert output.shape == (1, 3 * 4096)
    assert np.abs(output - tone(4096))[:, 200:-200].max() < 2e-3


def test_what_the_new_rate_cannot_hold_does_not_alias():
    output = resample(np.sin(2 * np.pi * 3000 * np.arange(25600) / 25600)[None], 25600)
    assert np.abs(output[:, 200:-200]).max() < 1e-4


@given(st.sampled_from(RATES), st.lists(st.integers(0, 5) | st.integers(0, 9000), max_size=20))
def test_block_sizes_change_nothing(rate, cuts):
    samples = noise(9000)
    samples[0, 1000:5000] = samples[0, 1000:5000].clip(-0.5, 0.5) * 10
    samples[0, 7000:] *= 3
    samples[0, :3] = samples[0, 4000] = np.nan
    samples[0, 6000] = 500
    samples[1, 2000:6000] = 0.25
    assert np.array_equal(resample(samples, rate, cuts), resample(samples, rate), equal_nan=True)


@pytest.mark.parametrize("rate", RATES)
@pytest.mark.parametrize("bad", [np.nan, np.inf, -1e300])
def test_a_bad_number_stays_local_and_on_its_channel(rate, bad):
    samples = noise(round(2 * rate))
    clean = resample(samples, rate)
    samples[0, round(rate)] = bad
    output = resample(samples, rate)
    assert np.array_equal(output[1], clean[1])
    assert {4096} <= set(np.flatnonzero(~np.isfinite(output[0]))) <= {4096, 4097}
    assert np.allclose(output[0, 4300:], clean[0, 4300:], atol=1e-3)


@pytest.mark.parametrize("rate", RATES)
def test_a_stuck_channel_comes_out_exactly_flat(rate):
    samples = noise(round(3 * rate))
    samples[0] = 1.001
    samples[1, round(rate) :] = -7.3
    output = resample(samples, rate)
    assert (output[0] == 1.001).all()
    assert (output[1, 4096 + 512 :] == -7.3).all()


@pytest.mark.parametrize("rate", RATES)
def test_a_wild_sample_stays_one_sample(rate):
    samples = noise(round(2 * rate))
    samples[0, round(rate) + 1] = -1e6
    output = resample(samples, rate)
    assert output[np.abs(output) > 6].tolist() == [-1e6]


@pytest.mark.parametrize("rate", RATES)
def test_little_is_held_back(rate):
    resampler, given = Resampler(rate, 4096, 2), 0
    for count in range(1, 100):
        given += resampler.process(noise(256)).shape[1]
        assert count * 256 / rate - given / 4096 < 0.35


def test_a_flush_starts_a_new_stream():
    resampler = Resampler(3200, 4096, 2)
    first, second = (np.hstack([resampler.process(noise(800)), resampler.flush()]) for _ in "12")
    assert first.shape == (2, 1024)
    assert np.array_equal(first, second)
    assert resampler.flush().shape == (2, 0)


def health_faults(samples):
    health = SensorHealth(Config(machine="rig"))
    ticks = np.split(samples, samples.shape[1] // 512, axis=1)
    return [health.inspect(tick, joined=True) for tick in ticks][-1].faults


@pytest.mark.parametrize("rate", RATES)
@pytest.mark.parametrize("hertz", [32, 310])
def test_clipping_is_still_seen_after_resampling(rate, hertz):
    count = round(4 * rate)
    counts = np.rint(1000 * np.sin(2 * np.pi * hertz * np.arange(count) / rate) + 50 * noise(count))
    counts[1] = counts[1].clip(-700, 700)
    whole, clipped = health_faults(resample(counts, rate))
    assert whole is None
    assert "clipping" in clipped


@pytest.mark.parametrize("rate", RATES)
def test_a_coarse_converter_is_not_taken_for_clipping(rate):
    count = round(4 * rate)
    counts = np.rint(
        [0.5 * noise(count)[0], 300 * np.sin(2 * np.pi * 20 * np.arange(count) / rate)]
    )
    assert health_faults(resample(counts, rate)) == (None, None)
