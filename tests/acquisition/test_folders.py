"""Folders of recordings: joined end to end, read side by side, or passed over."""

import numpy as np
import pytest
import soundfile

from shaftwatch.config.errors import RecordingError
from support.exports import COUNT, ROWS, SIGNALS, assert_signals, read, table, with_gap

T = ROWS / 2000
FIRST, SECOND = SIGNALS[:, :300], SIGNALS[:, 300:]


@pytest.mark.parametrize("options", [{}, {"rate": 2000, "columns": ["5", "6"]}])
@pytest.mark.parametrize("other", ["temp", "a_temp"])
def test_files_of_another_shape_are_passed_over(tmp_path, caplog, options, other):
    for n in range(3):
        rows = table(f"9,39,{n}0,{{}},{{a}},{{b}}", ROWS * 500)
        (tmp_path / f"acc_{n}.csv").write_text(rows)
        (tmp_path / f"{other}_{n}.csv").write_text("9,39,1,1,70.1\n9,39,1,2,70.3\n")
    (tmp_path / "notes.txt").write_text("Bearing swapped on Monday.")
    assert_signals(read(tmp_path, **options)[1], np.tile(SIGNALS, 3))
    assert caplog.text.count(f"passing over {other}_") == 1
    assert "bursts apart" in caplog.text


def test_a_lost_file_leaves_a_gap(tmp_path, caplog):
    for n, content in enumerate([table("{t},{a},{b}"), "", table("{t},{a},{b}")]):
        (tmp_path / f"run{n}.csv").write_text(content)
    assert_signals(read(tmp_path)[1], with_gap(COUNT, 1, np.tile(SIGNALS, 2)))
    assert "passing over run1.csv" in caplog.text


def test_so_does_a_damaged_one_among_files_that_keep_no_time(tmp_path):
    for n in range(3):
        soundfile.write(tmp_path / f"run{n}.wav", SIGNALS.T, 2000, "FLOAT")
    (tmp_path / "run1.wav").write_bytes(b"RIFF" + bytes(40))
    recording, samples = read(tmp_path)
    assert_signals(samples, with_gap(COUNT, 1, np.tile(SIGNALS, 2)))
    assert recording.marks_gaps


def test_a_small_file_does_not_stand_in_for_those_that_cannot_be_read(tmp_path):
    (tmp_path / "vibration.csv").write_text(table("{a},{b}"))
    (tmp_path / "oil.csv").write_text("time_s,oil\n0,50\n1,52\n2,51\n")
    with pytest.raises(RecordingError, match=r"vibration\.csv: does not state"):
        read(tmp_path)


@pytest.mark.parametrize(
    "names",
    ["ch1 ch2", "C1Trace00 C2Trace00", "run_x run_y", "F0001CH1 F0001CH2", "ai0_7 ai1_7"],
)
def test_a_file_for_each_channel_is_read_side_by_side(tmp_path, names, caplog):
    for name, cell in zip(names.split(), "ab", strict=True):
        (tmp_path / f"{name}.csv").write_text("time,value\n" + table(f"{{t}},{{{cell}}}"))
    assert_signals(read(tmp_path)[1])
    assert_signals(read(tmp_path, columns=["2"])[1], SIGNALS[1:])
    assert "a file for each channel" in caplog.text


def test_each_channel_may_be_a_series(tmp_path):
    for part, samples in enumerate([FIRST, SECOND]):
        for channel, row in enumerate(samples):
            soundfile.write(tmp_path / f"{part}_ch{channel}.wav", row, 2000, "FLOAT")
    recording, samples = read(tmp_path)
    assert (recording.names, recording.length) == (("ch0", "ch1"), COUNT)
    assert_signals(samples)


def test_the_signals_names_may_show_the_channels(tmp_path):
    (tmp_path / "1.csv").write_text("time,motor\n" + table("{t},{a}"))
    (tmp_path / "2.csv").write_text("time,pedestal\n" + table("{t},{b}"))
    recording, samples = read(tmp_path)
    assert recording.names == ("motor", "pedestal")
    assert_signals(samples)


@pytest.mark.parametrize(("start", "names"), [(-0.1, 1), (50, 2)])
def test_a_common_start_shows_channels_unless_it_is_a_triggers(tmp_path, start, names):
    for number in (1, 2):
        (tmp_path / f"shot{number}.csv").write_text("t,v\n" + table("{},{a}", T + start))
    assert len(read(tmp_path)[0].names) == names


@pytest.mark.parametrize("parts", [[""], ["1", "2"]])
def test_files_that_may_be_either_are_refused(tmp_path, parts):
    for name, row in zip(["motor", "pedestal"], SIGNALS, strict=True):
        for part in parts:
            soundfile.write(tmp_path / f"{name}{part}.wav", row, 2000, "FLOAT")
    with pytest.raises(RecordingError, match="one file for each channel"):
        read(tmp_path)
