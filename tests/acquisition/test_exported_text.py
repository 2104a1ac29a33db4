"""Text in the layouts of oscilloscopes, phones, loggers and serial monitors."""

import bz2
import gzip
import io
import lzma
import tracemalloc
import zipfile
from datetime import timedelta, timezone

import numpy as np
import pytest

from shaftwatch.acquisition.recordings import open_recording
from shaftwatch.config.errors import RecordingError
from support.exports import COUNT, ROWS, SIGNALS, assert_signals, read, stamps, table, with_gap

T = ROWS / 2000
BARE, TIMED = table("{a},{b}"), table("{t},{a},{b}")
CLEAN = "time,a,b\n" + TIMED
AB, CHANNELS = ("a", "b"), ("CH1", "CH2")
LATE = stamps(T, "2025-03-04T10:59:59.9")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.csv"


def beside(settings, rows):
    settings = settings + [",,"] * (COUNT - len(settings))
    return "".join(f"{s},{row}\n" for s, row in zip(settings, rows.splitlines(), strict=True))


def commas(text):
    return text.replace(",", ";").replace(".", ",")


NAMED = {
    "units row": ("Time,CH1,CH2\n(s),(V),(mV)\n\n" + TIMED, CHANNELS),
    "unknown units": ("Time,a,b\nms,bar,kN\n" + table("{},{a},{b}", T * 1e3), AB),
    "units and types": ("t,a,b\ns,g,g\nfloat,float,float\n" + TIMED, AB),
    "axis row": ("x-axis,1,2\nsecond,Volt,Volt\n" + TIMED, ("1", "2")),
    "settings below": ("Channel,a,b\nCoupling,AC,DC\nSerial,X17,X18\nGain,1,10\n" + TIMED, AB),
    "settings above": ("Model,MSO4\nProbe,10X,1X\nVertical Scale,0.5,0.2\nTIME,a,b\n" + TIMED, AB),
    "step below": (
        "X,CH1,CH2,Start,Increment,\nSequence,VOLT,VOLT,-6e-1,5e-4,\n" + table("{n},{a},{b},"),
        CHANNELS,
    ),
    "tag": ("#Fields: time,a,b\n" + TIMED, AB),
    "tag in a cell": ("HDR,time,a,b\n" + TIMED, AB),
    "tag over spaces": ("# columns: time a b\n" + TIMED.replace(",", " "), AB),
    "tagged rows": ("LABEL,time,a,b\nGAIN,1,5,5\n" + table("DATA,{t},{a},{b}"), AB),
    "spaces in names": ("Time (s) a (g) b (g)\n" + TIMED.replace(",", " "), ("a (g)", "b (g)")),
    "padded names": (
        "Time    Motor X    Fan Y\n" + TIMED.replace(",", "   "),
        ("Motor X", "Fan Y"),
    ),
    "another separator": ("time,a,b\n" + TIMED.replace(",", "\t"), AB),
    "row names of R": ('"time","a","b"\n' + table('"{n}",{t},{a},{b}'), AB),
    "an empty last column": ("time,a,b,note\n" + TIMED, AB),
    "numbers above": ("fs,count\n2000,600\na,b\n" + BARE, AB),
    "a long preamble": ("".join(f"Key{n},{n}\n" for n in range(300)) + CLEAN, AB),
    "named like units": ("t,NS,ms\n" + TIMED, ("NS", "ms")),
    "named like times": ("t,x_time,time\n" + TIMED, ("x_time", "time")),
    "settings beside": (
        beside(["Record Length,600,Points", "Sample Interval,5e-4,s", "Source,CH1,"], TIMED),
        ("ch5", "ch6"),
    ),
    "a key in every title": (
        "TraceName,a,b\nBlockSize,600,600\nHResolution,5e-4,5e-4\n" + BARE,
        AB,
    ),
    "amounts as units": ("fs,2000\na,b\n100 mV/g,98 mV/g\n" + BARE, AB),
    "dashes as units": ("t,a,b\n-,-,-\n" + TIMED, AB),
    "events": ("Sample,Time,a,b,Event\n" + table("{n},{t},{a},{b}{}", [",go"] + [""] * 599), AB),
    "a status": ("t,s,a,b\n" + table("{t},{},{a},{b}", np.where(SIGNALS[0] > 1, "high", "ok")), AB),
    "other tags": (
        table("A,{t},{a},{b}{}", ["\nT,1,25,1" * (n % 9 == 0) for n in range(COUNT)]),
        ("ch2", "ch3"),
    ),
    "a rare tag": (
        "k,t,a,b\n" + table("A,{t},{a},{b}{}", ["\nT,1,25,1" * (n == 70) for n in range(COUNT)]),
        AB,
    ),
    "a state": ("k,t,a,b\n" + table("{},{t},{a},{b}", np.where(ROWS < 50, "idle", "run")), AB),
    "statistics below": (",t,a,b\n" + table(",{t},{a},{b}") + "Max,1,9,9\nMin,0,-9,-9\n", AB),
    "monitor": (
        "10:59:58.000 -> ready\n10:59:58.100 -> a,b\n" + table("{:%H:%M:%S.%f} -> {a},{b}", LATE),
        AB,
    ),
    "terminal": (table("[{:%Y-%m-%d %H:%M:%S.%f}] a={a} b={b}", LATE), AB),
    "labels and units": (table("t: {t} s, a: {a} m/s^2, b: {b} m/s^2"), AB),
    "labels apart": (table("t: {t}\ta: {a}\tb: {b}"), AB),
    "json": (table('{{"t": {t}, "a": {a}, "b": {b}}}'), AB),
    "a line for each": (table(">t:{t}\n>a:{a}\n>b:{b}"), AB),
    "units in cells": ("time;a;b\n" + commas(table("{t} s,{a} g,{b} g")), AB),
    "prefix": ("time,a,b\n" + table("Accel: {t}, {a}, {b}"), AB),
    "checksums": (table("$VIB,{t},{a},{b}*{:02X}", ROWS * 7 % 256), ("ch2", "ch3")),
    "long form": ("time,axis,value\n" + table("{t},a,{a}\n{t},b,{b}"), ("a", "b")),
}


@pytest.mark.parametrize("form", NAMED)
def test_names_are_found_among_the_titles(path, form):
    content, names = NAMED[form]
    recording, samples = read(path, content)
    assert (recording.rate, recording.names) == (2000, names)
    assert_signals(samples)


def test_a_made_up_name_never_shadows_a_real_one(path):
    _, samples = read(path, "time,,CH2\n" + TIMED, columns=["ch2"])
    assert_signals(samples, SIGNALS[1:])
    assert read(path)[0].names == ("ch2_", "CH2")


def test_a_name_is_found_without_its_unit(path):
    assert_signals(read(path, "t,a (g),b (g)\n" + TIMED, columns=["b"])[1], SIGNALS[1:])


def test_two_kinds_of_line_give_the_signals_of_both(path, caplog):
    lines = table("Accel: {a}, {b}\nGyro: {b}, {a}").splitlines()
    lines[201], lines[300] = "Gyro: 0.", "battery low\n" + lines[300]
    recording, samples = read(path, "\n".join(lines), rate=2000)
    assert recording.names == ("Accel_1", "Accel_2", "Gyro_1", "Gyro_2")
    assert_signals(samples[:2], with_gap(100, 1, np.delete(SIGNALS, 100, axis=1)))
    assert "line 202 is garbled" in caplog.text
    assert "battery low" in caplog.text


CLOCKS = {
    "two clocks": "millis,micros,a,b\n" + table("{},{},{a},{b}", ROWS // 2, ROWS * 500 + 77),
    "host and device": "host,t_us,a,b\n"
    + table("{:%H:%M:%S.%f},{},{a},{b}", stamps(ROWS // 40 / 50), ROWS * 500),
    "a clock last": "a,b,when\n" + table("{a},{b},{t}"),
    "an unnamed clock last": table("{a},{b},{t}"),
    "foreign name": "Czas,a,b\n" + TIMED,
    "counters": "t,pkt,a,seq,b\n" + table("{t},{},{a},{},{b}", ROWS // 20, ROWS % 256),
    "a counter in each packet": "t,k,a,b\n" + table("{t},{},{a},{b}", ROWS % 25),
    "seconds and nanoseconds": "sec,nanosec,a,b\n"
    + table("{},{},{a},{b}", 1741083630 + (ROWS + 1900) // 2000, (ROWS + 1900) % 2000 * 500000),
    "hours to microseconds": table("{0.hour},{0.minute},{0.second},{0.microsecond},{a},{b}", LATE),
    "a calendar": "year,month,day,hour,min,sec,a,b\n"
    + table("{:%Y,%m,%d,%H,%M,%S.%f},{a},{b}", LATE),
    "date, time and fraction": "Date;Time;us;a;b\n"
    + table("{0:%d.%m.%Y;%H:%M:%S};{0.microsecond};{a};{b}", LATE),
    "minutes and seconds": "t,a,b\n" + table("{:%M:%S.%f},{a},{b}", LATE),
    "month's name": "t,a,b\n" + table("{:%d-%b-%Y %I:%M:%S.%f %p},{a},{b}", LATE),
    "decimal comma in a time": "t;a;b\n" + commas(table("{:%H:%M:%S.%f},{a},{b}", LATE)),
    "epoch in microseconds": "stamp,a,b\n" + table("{},{a},{b}", 1741083630_000000 + ROWS * 500),
    "nanoseconds": "t [ns],a,b\n" + table("{},{a},{b}", ROWS * 500000),
    "hours": "Time/h,a,b\n" + table("{:.12f},{a},{b}", T / 3600),
    "days": "Time (days),a,b\n" + table("{:.14f},{a},{b}", T / 86400),
    "serial dates": "Time,a,b\n" + table("{:.11f},{a},{b}", 45720.4 + T / 86400),
    "unit in a setting": "Horizontal Units,ms\nTime,a,b\n" + table("{},{a},{b}", T * 1e3),
    "a clock for each": "Time,a,Time,b\n" + table("{t},{a},{t},{b}"),
    "a column of steps": "dt_us,a,b\n" + table("{},{a},{b}", 500 + ROWS % 2 * 8 - 4),
    "a column of the rate": "a,b,SampleRate\n" + table("{a},{b},2000"),
    "a spectrum beside": "t,a,b,Freq,FFT a\n" + table("{t},{a},{b},{n},{a}"),
    "sixteen bits": "micros,a,b\n" + table("{},{a},{b}", ROWS * 500 % 2**16),
    "signed": "micros,a,b\n" + table("{},{a},{b}", (ROWS * 500 - 9000) % 2**32 - 2**31),
    "sparse stamps": "t,a,b\n" + table("{},{a},{b}", ["" if n % 20 else n / 2000 for n in ROWS]),
    "one bad stamp": "t,a,b\n" + table("{},{a},{b}", np.where(ROWS == 300, 0, T)),
}


@pytest.mark.parametrize("form", CLOCKS)
def test_clocks_and_counters_are_no_signals(path, form):
    recording, samples = read(path, CLOCKS[form])
    assert recording.rate == 2000
    assert_signals(samples)


@pytest.mark.parametrize("form", ["offset", "offset without a colon", "beside the time since 1970"])
@pytest.mark.parametrize("leap", [1, -1])
def test_summer_time_leaves_no_gap(path, form, leap):
    universal = stamps(T, "2026-03-29T00:59:59.85")
    hours = [timedelta(hours=2 + leap * (row >= 300)) for row in ROWS.tolist()]
    local = [
        (at + east).replace(tzinfo=timezone(east))
        for at, east in zip(universal, hours, strict=True)
    ]
    content = {
        "offset": table("{0},{a},{b}", [at.isoformat(timespec="microseconds") for at in local]),
        "offset without a colon": table("{0:%F %T.%f%z},{a},{b}", local),
    }.get(form) or table("{0:%F %T.%f},{1:.4f},{a},{b}", local, [at.timestamp() for at in local])
    recording, samples = read(path, content)
    assert recording.rate == 2000
    assert_signals(samples)


def test_what_is_left_out_is_named(path, caplog):
    read(path, CLOCKS["counters"])
    assert "column 2 (pkt)" in caplog.text
    assert "column 5" not in caplog.text
    assert "column 4 (seq), which holds row numbers" in caplog.text


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("rpm", 1000 + ROWS),
        ("c", 1 - np.exp(-ROWS / 200)),
        ("key", ROWS // 9 % 2 * 255),
        ("c", ROWS % 50 / 50),
        ("c", ROWS * 0),
    ],
    ids=["speed", "settling", "pulses", "sawtooth", "dead"],
)
def test_a_signal_that_resembles_a_clock_is_kept(path, name, values):
    content = f"t,{name},a,b\n" + table("{t},{},{a},{b}", values)
    assert read(path, content)[0].names == (name, "a", "b")


@pytest.mark.parametrize("mark", ["9.9E+37", "-9.91e37", "∞", "-OVER", "+++++", "1.#INF", "-9999"])
def test_over_range_marks_are_gaps(path, caplog, mark):
    values = [mark if n == 70 else a for n, a in enumerate(SIGNALS[0])]
    _, samples = read(path, "t,a,b\n" + table("{t},{},{b}", values))
    assert np.argwhere(np.isnan(samples)).tolist() == [[0, 70]]
    assert "count as gaps" in caplog.text


@pytest.mark.parametrize(
    "setting",
    [
        "# Sample rate: 2 kHz",
        "# Sampling frequency (Hz) = 2000",
        "Sample Rate,2.000 kS/s",
        "SampleRate,2000,Hz,Channels,2",
        "% fs=2000, baud rate=115200, FS=16g",
        "# rate: 2,000 Hz",
        "# Sampled at 2000 Hz",
        "Sample Interval,5.0E-04",
        "Tinterval,500 us",
        "dt (ms),0.5",
        "sample_period_us,500",
        "Delta_X,0.0005,0.0005",
        "Shaft rate,25\nODR,2000Hz",
        "; Abtastrate: 2000 Hz",
    ],
)
def test_the_rate_is_taken_from_a_setting(path, setting):
    recording, samples = read(path, f"{setting}\na,b\n{BARE}")
    assert (recording.rate, recording.names) == (2000, AB)
    assert_signals(samples)


def test_times_come_before_a_rounded_step_and_the_flag_before_both(path, caplog):
    content = "dt,0.000156\nt,a,b\n" + table("{:.6f},{a},{b}", ROWS / 6400)
    assert read(path, content)[0].rate == 6400
    assert not caplog.messages
    assert read(path, rate=6000)[0].rate == 6000
    assert "though its times give 6400 Hz" in caplog.text


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Sample rate,5000\n" + CLEAN, r"two rates.*5000 Hz.*2000 Hz"),
        ("fs,5000\ndt,0.001\na,b\n" + BARE, r"two rates.*fs = 5000.*dt = 0.001"),
        ("t,a,t,b\n" + table("{t},{a},{},{b}", T * 2), r"different rates.*--columns"),
        ("X,a,b\nsecond run,V,V\n" + table("{n},{a},{b}"), "does not state its sample rate"),
        ("rate,25\na,b\n" + BARE, "rate = 25, which is too slow"),
        (
            "t,a,b\n" + table("{},{a},{b}", ROWS * 500000),
            r"\(nanoseconds would make it --rate 2000",
        ),
        ("t,a,b\n" + table("10:20:30,{a},{b}"), "too coarse"),
        ("t,a,b\n" + table("{},{a},{b}", T[::-1]), "newest row first"),
        ("Frequency (Hz),a,b\n" + table("{n},{a},{b}"), "is a spectrum"),
        ("t,sensor,a\n" + table("{t},1,{a}\n{t},2,{b}"), "take turns between sensors"),
        (table("{a:.4f},{b:.4f}").replace(".", ","), "both as decimal marks"),
        ("ms,a,b\n" + table("{n},{a:.4f},{b:.4f}").replace(".", ","), "both as decimal marks"),
        ("# fs: 2000\na,b\n" + BARE + "# fs: 4000\n" + BARE, "line 603: the rate changes"),
    ],
    ids=range(13),
)
def test_what_would_be_misread_is_refused(path, content, message):
    with pytest.raises(RecordingError, match=message):
        read(path, content)


def test_columns_that_end_early_can_be_left_out(path):
    content = "t,a,b,c\n" + table("{t},{a},{b}{}", [",0.5" * (n < 550) for n in range(COUNT)])
    assert_signals(read(path, content, columns=AB)[1])
    with pytest.raises(RecordingError, match=r"line 552 .* end early"):
        read(path)


@pytest.mark.parametrize("filler", [b"\0", b"\xff"])
def test_padding_after_a_crash_is_no_data(path, caplog, filler):
    assert_signals(read(path, CLEAN.encode() + b"0.3,0.51,0.2" + filler * 50_000)[1])
    assert "may be cut short" in caplog.text


def test_padding_between_rows_is_a_gap(path):
    lines = BARE.encode().splitlines(keepends=True)
    content = b"".join(lines[:400]) + b"0.5,0." + bytes(40_000) + b"7,0.2\n" + b"".join(lines[400:])
    assert_signals(read(path, content, rate=2000)[1], with_gap(400, 1))


def zipped(data, names=("run/data.csv",)):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name in names:
            archive.writestr(name, data)
    return buffer.getvalue()


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, zipped])
def test_compressed_text(path, pack):
    assert_signals(read(path, pack(CLEAN.encode("utf-16")))[1])


def test_folders_and_the_files_that_macos_adds_to_a_zip_do_not_count(path):
    assert_signals(read(path, zipped(CLEAN, ["run/", "__MACOSX/._a.csv", "run/a.csv"]))[1])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (zipped(CLEAN, ["a.csv", "b.csv"]), "ZIP archive of 2 files; unpack it"),
        (zipped(CLEAN, ["[Content_Types].xml", "xl/workbook.xml"]), "Excel workbook"),
        (zipped(CLEAN, ["a.npy"]), "NPZ archive"),
        (zipped(CLEAN)[:-100], "ZIP archive, cut short"),
    ],
    ids=range(4),
)
def test_other_zip_archives_are_refused(path, content, message):
    with pytest.raises(RecordingError, match=message):
        read(path, content)


def test_compressed_text_that_is_cut_short_reads_up_to_there(path, caplog):
    packed = gzip.compress((BARE * 10).encode(), compresslevel=0)
    _, samples = read(path, packed[: len(packed) // 2], rate=2000)
    assert_signals(samples[:, : 4 * COUNT], np.tile(SIGNALS, 4))
    assert "is cut short" in caplog.text


def test_ten_times_the_text_takes_no_more_memory(path):
    def peak(rows):
        path.write_text("t,a\n" + "".join(f"{n / 2000},{n % 7 % 3}\n" for n in range(rows)))
        tracemalloc.start()
        try:
            assert sum(block.shape[1] for block in open_recording(path).blocks()) == rows
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    small = peak(13_000)
    assert peak(130_000) < 1.1 * small
