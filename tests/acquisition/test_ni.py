"""The NI source, through the real nidaqmx package."""

import itertools
import os
import subprocess
import sys
import time
from ctypes.util import find_library

import numpy as np
import pytest
from nidaqmx.constants import (
    AccelSensitivityUnits,
    AcquisitionType,
    Coupling,
    TerminalConfiguration,
)

from shaftwatch.acquisition.ni.source import NidaqSource
from shaftwatch.config.errors import SourceError
from shaftwatch.config.source_checks import delay_warnings, terminal_warnings
from support import ni_device
from support.environment import ROOT, free_port, program, shaftwatch, wait_for
from support.live import Feeding, assert_tones, configure, tones, write_config
from support.ni_device import NiDevice

LOCAL = {"kind": "nidaq", "inputs": [{"physical": f"M/ai{n}", "sensitivity": 100} for n in (0, 1)]}


@pytest.fixture
def device():
    with NiDevice(tones) as device:
        yield device


def test_the_task_is_set_up_from_the_config_and_not_from_the_defaults(device):
    settings = device.settings()
    settings["inputs"][1] = {"physical": "Mod1/ai1", "type": "voltage", "range": 10}
    with NidaqSource(configure(settings | {"oversample": 1})) as source:
        assert source.rate == pytest.approx(4266.667)
    accel, voltage, timing = (device.requests[kind] for kind in ("accel", "voltage", "timing"))
    assert (accel.sensitivity, accel.min_val, accel.max_val) == (100, -50, 50)
    assert accel.sensitivity_units_raw == AccelSensitivityUnits.MILLIVOLTS_PER_G.value
    assert accel.current_excit_val == 0.002
    assert device.requests["coupling"].value_raw == Coupling.AC.value
    assert (voltage.physical_channel, voltage.max_val) == ("Mod1/ai1", 10)
    assert timing.sample_mode_raw == AcquisitionType.CONTINUOUS.value
    assert timing.samps_per_chan >= 10 * 4096
    assert not device.tasks


def volts(**more):
    return [{"physical": f"Mod1/ai{n}", "type": "voltage", **more} for n in (0, 1)]


def whining(rate):
    """The two tones, and on both a strong one that 4096 samples a second fold to 16 Hz."""
    for start, block in zip(itertools.count(0, 512), tones(rate)):
        yield block + 2 * np.sin(2 * np.pi * 4080 * np.arange(start, start + 512) / rate)


@pytest.mark.parametrize(
    ("aggregate", "oversample", "factor"),
    [(48_000, None, 5), (250_000, None, 12), (48_000, 3, 3), (48_000, 1, 1), (10_000, None, 1)],
)
def test_a_device_with_no_anti_alias_filter_is_sampled_faster(aggregate, oversample, factor):
    with (
        NiDevice(whining, pace=8, aggregate=aggregate) as device,
        Feeding(
            configure(device.settings() | {"inputs": volts(), "oversample": oversample})
        ) as live,
    ):
        samples = live.ring.read(4096, 4096, timeout=60).samples
    assert device.requests["timing"].rate == factor * 4096
    folded = 2 * np.abs(np.fft.rfft(samples)[:, 16]) / 4096
    if factor == 1:
        assert folded.min() > 1.5
    else:
        assert folded.max() < 0.002
        assert_tones(samples)


def test_a_voltage_tachometer_alone_is_no_reason_to_sample_faster(device):
    settings = device.settings()
    settings["inputs"][1] = volts()[1]
    channels = [{"name": "pedestal"}, {"name": "key", "role": "tachometer"}]
    config = configure(settings, channels=channels)
    with NidaqSource(config):
        assert device.requests["timing"].rate == 4096
    assert terminal_warnings(config) == []


def test_oversampling_beyond_the_device_is_explained():
    with NiDevice(tones, aggregate=48_000) as device:
        config = configure(device.settings() | {"inputs": volts(), "oversample": 8})
        with pytest.raises(SourceError, match=r"lower source\.oversample"):
            NidaqSource(config).open()


def test_the_wiring_is_passed_on_and_missed_where_it_is_not_given(device):
    wired = configure(device.settings() | {"inputs": volts(terminal="rse", coupling="dc")})
    with NidaqSource(wired):
        assert device.requests["voltage"].terminal_config_raw == TerminalConfiguration.RSE.value
        assert device.requests["coupling"].value_raw == Coupling.DC.value
    assert terminal_warnings(wired) == []
    (warning,) = terminal_warnings(configure(LOCAL | {"inputs": volts()}))
    assert "multifunction device" in warning and "9234 is always pseudodifferential" in warning
    assert terminal_warnings(configure(LOCAL | {"inputs": volts(coupling="ac")})) == []


@pytest.mark.parametrize(("delay", "lag"), [(None, 40), (40, 0)])
def test_a_delta_sigma_modules_delay_is_taken_out_or_warned_of(device, delay, lag, caplog):
    def clocks(rate):
        for start in itertools.count(0, 512):
            yield np.arange(start, start + 512.0) - [[40], [0]]

    device.signal = clocks
    inputs = [
        {"physical": "Mod1/ai0", "sensitivity": 100, "delay": delay},
        {"physical": "Mod2/ai1", "type": "voltage"},
    ]
    channels = [{"name": "pedestal"}, {"name": "key", "role": "tachometer"}]
    config = configure(device.settings() | {"inputs": inputs}, channels=channels)
    with NidaqSource(config) as source:
        pedestal, key = np.hstack([source.read().samples for _ in range(3)])
    np.testing.assert_array_equal(key, np.arange(len(key)))
    np.testing.assert_array_equal(key - pedestal, lag)
    assert bool(delay_warnings(config)) == ("`delay: 40` for Mod1/ai0" in caplog.text) == bool(lag)


def test_only_iepe_inputs_settle():
    assert NidaqSource(configure(LOCAL)).settling == 10
    assert NidaqSource(configure(LOCAL | {"inputs": volts()})).settling == 0


def test_settling_is_a_gap_and_no_fault(device):
    def power_up(rate):
        yield np.full((2, round(rate)), 50.0)
        yield from tones(rate)

    device.signal = power_up
    with Feeding(configure(device.settings(settle=1))) as live:
        wait_for(lambda: live.feed.waiting == "settling")
        chunk = live.fresh()
    assert chunk.start == 4096
    assert_tones(chunk.samples)
    assert live.changes == []


@pytest.mark.parametrize(
    ("mishap", "words"),
    [
        (-200279, "overran the computer's buffer"),
        (-200361, "overran its own buffer"),
        ("timeout", "no samples in time"),
        ("short", "142 of 427 came"),
        (-88709, "was removed"),
        (-987654, "-987654"),
    ],
)
def test_a_failed_read_is_a_gap_and_a_fault_that_clears(device, mishap, words):
    device.pace = 4
    with Feeding(configure(device.settings())) as live:
        live.fresh(512)
        device.mishaps.append(mishap)
        assert words in live.trouble("all")
        live.await_end_of("all")
        assert_tones(live.fresh().samples)
    assert live.history == [("all", True), ("all", False)]
    stats = live.feed.stats()
    assert (stats.gaps, stats.reconnects) == (1, 1)
    assert stats.lost_samples > 0
    assert np.nanmax(np.abs(live.ring.copy(0, live.ring.head)[1])) < 0.7, "channels were mixed"


def test_a_reserved_device_is_tried_until_it_is_free(device):
    device.refusal = ni_device.RESERVED
    with Feeding(configure(device.settings())) as live:
        assert "reserved by another program" in live.trouble("all")
        device.refusal = None
        live.await_end_of("all")
    assert not device.tasks


def test_a_stalled_server_is_a_fault_and_its_old_task_is_cleared(device):
    with Feeding(configure(device.settings())) as live:
        live.fresh(512)
        device.answering.clear()
        assert "none came" in live.trouble("all")
        wait_for(lambda: live.feed.waiting == "reconnecting")
        device.answering.set()
        live.await_end_of("all")
        assert_tones(live.fresh().samples)
    assert live.history == [("all", True), ("all", False)]


def test_stopping_does_not_wait_for_a_stalled_server(device):
    device.answering.clear()
    with Feeding(configure(device.settings())) as live:
        began = time.monotonic()
    assert time.monotonic() - began < 5, "the server has 10 s to answer"
    assert live.feed.waiting == "opening"


def test_the_task_of_a_crashed_daemon_is_cleared(device):
    device.tasks["shaftwatch_rig"], device.running = ["Mod1/ai0"], "shaftwatch_rig"
    with NidaqSource(configure(device.settings())) as source:
        assert source.read().samples.shape == (2, 427)


def test_the_task_of_a_running_daemon_is_left_alone(device):
    config = configure(device.settings())
    with Feeding(config) as live:
        live.fresh(512)
        with pytest.raises(SourceError, match="reserved"):
            NidaqSource(config).open()
        live.fresh(512)
    assert live.changes == []


def test_the_devices_own_flags_name_the_channel(device):
    with Feeding(configure(device.settings())) as live:
        device.flags[ni_device.OVERCURRENT] = "Mod1/ai1"
        assert "shorted" in live.trouble("pedestal")
        device.flags[ni_device.OVERCURRENT] = ""
        live.await_end_of("pedestal")
    assert live.history == [("pedestal", True), ("pedestal", False)]


@pytest.mark.parametrize(
    ("entry", "words"),
    [({"physical": "Mod7/ai0"}, "Mod7.* was not found"), ({"current": 4}, "refused a setting")],
)
def test_a_wrong_setting_is_explained_and_leaves_no_task(device, entry, words):
    settings = device.settings()
    settings["inputs"][0] |= entry
    with pytest.raises(SourceError, match=words):
        NidaqSource(configure(settings)).open()
    assert not device.tasks


def test_no_server_is_explained():
    with pytest.raises(SourceError, match="gRPC Device Server at 127"):
        NidaqSource(configure(LOCAL | {"server": f"127.0.0.1:{free_port()}"})).open()


@pytest.mark.skipif(bool(find_library("nidaqmx")), reason="this computer has the driver")
def test_no_driver_says_what_to_install(tmp_path):
    result = shaftwatch("record", write_config(tmp_path, LOCAL), tmp_path / "out.wav")
    assert result.returncode == 2
    assert "nidaqmx installdriver" in result.stderr
    assert not (tmp_path / "out.wav").exists()


@pytest.mark.skipif(bool(find_library("nidaqmx")), reason="the real driver would be found first")
def test_the_local_path_through_a_stand_in_library(tmp_path):
    code = ROOT / "tests/support/libnidaqmx.c"
    options = ["-shared", "-fPIC", "-Wl,-soname,libnidaqmx.so", "-o", tmp_path / "libnidaqmx.so"]
    subprocess.run([program("gcc"), code, *options, "-lm"], check=True)
    script = f"""
from support.live import Feeding, assert_tones, configure
with Feeding(configure({LOCAL | {"settle": 0}})) as live:
    assert "overran" in live.trouble("all"), live.changes
    assert_tones(live.fresh().samples)
assert live.feed.stats().source_rate == 51200 / 12
"""
    environment = os.environ | {"LD_LIBRARY_PATH": str(tmp_path)}
    subprocess.run([sys.executable, "-c", script], cwd=ROOT / "tests", env=environment, check=True)
