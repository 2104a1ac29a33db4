"""WAV and FLAC files as crashes leave them."""

import struct

import numpy as np
import pytest
import soundfile

from support.exports import SIGNALS, assert_signals, read


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.mat"  # The content decides the format, not the name.


def sound(path, form="WAV", subtype="PCM_16", signals=SIGNALS):
    soundfile.write(path, signals.T / 2, 2000, subtype, format=form)
    return bytearray(path.read_bytes())


@pytest.mark.parametrize("padding", [0, 5000])
@pytest.mark.parametrize("size", [0, 240, 0xFFFFFFFF])
@pytest.mark.parametrize("subtype", ["PCM_16", "PCM_24", "FLOAT"])
def test_a_wav_whose_sizes_were_never_put_right_is_read_whole(path, subtype, size, padding):
    data = sound(path, subtype=subtype)
    place = data.index(b"data") + 4
    struct.pack_into("<I", data, place, size)
    struct.pack_into("<I", data, 4, size and min(size + place - 4, 0xFFFFFFFF))
    assert_signals(2 * read(path, bytes(data) + bytes(padding))[1])


@pytest.mark.parametrize("tail", [b"LIST\4\0\0\0INFO", b"TAG" + b"x" * 125, bytes(999)])
def test_what_follows_the_samples_of_a_whole_wav_is_no_sample(path, tail, caplog):
    assert_signals(2 * read(path, bytes(sound(path)) + tail)[1])
    assert not caplog.messages


def test_an_rf64_that_is_cut_or_stale(path, caplog):
    data = sound(path, "RF64")
    assert_signals(2 * read(path, bytes(data[:-402]))[1], SIGNALS[:, :-101])
    assert "is cut short" in caplog.text
    struct.pack_into("<QQQ", data, data.index(b"ds64") + 8, 0, 0, 0)
    assert_signals(2 * read(path, bytes(data))[1])


def test_a_flac_of_unknown_length_or_cut_short(path, caplog):
    long = np.tile(SIGNALS, 40)
    data = sound(path, "FLAC", signals=long)
    assert_signals(2 * read(path, bytes(data[:-9000]))[1][:, :20480], long[:, :20480])
    assert "cut short" in caplog.text
    data[22:26] = bytes(4)
    recording, samples = read(path, bytes(data))
    assert recording.length is None
    assert_signals(2 * samples, long)
