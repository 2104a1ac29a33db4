"""MAT, HDF5, TDMS, LVM and UFF files, as instruments write them and as crashes leave them."""

import gzip
import itertools
import json

import h5py
import numpy as np
import pytest
import pyuff
import scipy.io
import soundfile
from hypothesis import given, settings
from hypothesis import strategies as st
from nptdms import ChannelObject, GroupObject, TdmsWriter

from shaftwatch.config.errors import RecordingError
from shaftwatch.daemon.cli.main import main
from support.exports import COUNT, ROWS, SIGNALS, assert_signals, read, table, with_gap

A, B = SIGNALS
T = ROWS / 2000
NOON = np.datetime64("2025-03-04T12:00:00", "us")
STEP = {"wf_increment": 5e-4}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.mat"


def mat(content, **options):
    return lambda path: scipy.io.savemat(path, content, **options)


def hdf5(content, attributes=(), matlab=False):
    def write(path):
        with h5py.File(path, "w", userblock_size=512 * matlab) as file:
            for name, value in content.items():
                if isinstance(value, list):  # A cell array.
                    cells = [
                        file.create_dataset(f"#refs#/{i}", data=v) for i, v in enumerate(value)
                    ]
                    file[name] = np.array([[cell.ref] for cell in cells], h5py.ref_dtype)
                else:
                    file[name] = value
            for name, key, value in attributes:
                file[name].attrs[key] = value
        if matlab:
            path.write_bytes(b"MATLAB 7.3 MAT-file".ljust(512) + path.read_bytes()[512:])

    return write


def tdms(*segments, group=None):
    """Each segment maps a channel's name to its values and properties."""

    def write(path):
        with TdmsWriter(str(path)) as writer:
            for segment in segments:
                channels = [ChannelObject("g", name, *rest) for name, rest in segment.items()]
                writer.write_segment([GroupObject("g", group), *channels])

    return write


def at(seconds, step=5e-4):
    return {"wf_increment": step, "wf_start_time": NOON + round(seconds * 1e6)}


def halves(first, second):
    return tdms(
        {"a": (A[:300], first), "b": (B[:300], first)},
        {"a": (A[300:], second), "b": (B[300:], second)},
    )


def function(values, node, **more):
    axes = {f"{axis}_spec_data_type": 0 for axis in ("ordinate", "orddenom", "z_axis")}
    place = {"rsp_node": node, "rsp_dir": 3, "ref_node": 0, "ref_dir": 0}
    kind = {"type": 58, "func_type": 1, "abscissa_spacing": 1, "abscissa_spec_data_type": 17}
    return kind | axes | place | {"data": values, "x": T, "binary": 0} | more


def uff(*functions):
    return lambda path: pyuff.UFF(str(path)).write_sets([dict(f) for f in functions], "add")


def uff_laid_out(double, even, binary=None, width=0):
    """As the standard lays them out, which pyuff does not do. `binary` is the byte order."""

    def data_set(values):
        columns = [values] if even else [T, values]
        if binary:
            types = [f"{binary}f4"] * (not even) + [f"{binary}f{4 + 4 * double}"]
            body = np.rec.fromarrays(columns, formats=types).tobytes()
        else:
            form = "{:13.5E}" * (not even) + ("{:20.12E}" if double else "{:13.5E}")
            cells = [
                form.format(*row).replace("E", "D" if double else "E")
                for row in zip(*columns, strict=True)
            ]
            step = 80 // len(cells[0])
            rows = ["".join(cells[at : at + step]) for at in range(0, COUNT, step)]
            body = "".join(row.ljust(width) + "\n" for row in rows).encode()
        kind = f"b{1 + (binary == '>'):6}{2:6}{11:12}{len(body):12}" if binary else ""
        layout = f"{2 + 2 * double:10}{COUNT:10}{even:10}{0:13.5E}{5e-4 * even:13.5E}"
        head = ["    -1", f"    58{kind}", *["NONE"] * 5, "    1", layout, f"{17:10}", *["0"] * 3]
        return "".join(line.ljust(width) + "\n" for line in head).encode() + body + b"    -1\n"

    return lambda path: path.write_bytes(data_set(A) + data_set(B))


def lvm(*segments, timed=False, step=0.0005):
    """Each segment is its header's settings and its samples."""

    def write(path):
        lines = ["LabVIEW Measurement\t", "Separator\tTab", "***End_of_Header***"]
        for header, samples in segments:
            lines += ["Channels\t2", *(f"{k}\t{v}\t{v}" for k, v in header.items())]
            lines += [f"Delta_X\t{step}\t{step}", "***End_of_Header***", "X_Value\ta\tb\tComment"]
            lines += [
                f"{t if timed else ''}\t{a}\t{b}" for t, a, b in zip(T, *samples, strict=False)
            ]
        path.write_text("\n".join(lines))

    return write


FIRST, SECOND = SIGNALS[:, :300], SIGNALS[:, 300:]
WHOLE = {
    "mat 4": mat({"Tinterval": 5e-4, "Length": COUNT, "A": A, "B": B}, format="4"),
    "mat with settings": mat({"x": SIGNALS, "Fs": [2000, 2000], "gain": [9, 8], "rpm": 1500}),
    "mat with a shaft's rate": mat({"t": T, "x": SIGNALS, "rate": 25}),
    "mat cells": mat({"x": np.array([A, B, "note"], object), "dt": 5e-4}),
    "mat structs": mat({"ch": [{"y": A, "XIncrement": 5e-4}, {"y": B, "XIncrement": 5e-4}]}),
    "mat simulink": mat({"out": {"time": T, "signals": {"values": SIGNALS.T, "dimensions": 2}}}),
    "mat clocks": mat({"a": A, "b": B, "n": ROWS, "time_ms": T * 1e3}),
    "mat spectrum beside": mat({"x": SIGNALS, "X": np.fft.fft(A), "fs": 2000}),
    "mat 7.3": hdf5(
        {"run/x": SIGNALS, "run/fs": np.array([[2000.0]]), "note": np.arange(COUNT) % 7},
        [("note", "MATLAB_class", np.bytes_("char"))],
        matlab=True,
    ),
    "mat 7.3 cells": hdf5({"x": [A[None], B[None]], "fs": np.array([[2000.0]])}, matlab=True),
    "hdf5": hdf5({"raw/a": A, "raw/b": B}, [("/", "sample_rate", 2000)]),
    "hdf5 units": hdf5({"a": A, "b": B, "t": T * 1e3}, [("t", "units", "ms")]),
    "hdf5 table": hdf5({"log": np.rec.fromarrays([T, A, B], names="time,a,b")}),
    "tdms in microseconds": tdms(
        {n: (v, {"wf_increment": 500.0, "wf_xunit_string": "us"}) for n, v in [("a", A), ("b", B)]}
    ),
    "tdms stamps": tdms({"when": (NOON + ROWS * 500,), "a": (A,), "b": (B,), "n": (ROWS,)}),
    "tdms property": tdms({"a": (A,), "b": (B,), "rpm": (T[:1],)}, group={"Sample Rate": 2000.0}),
    "tdms with one start": tdms({"a": (A, at(0)), "b": (B, STEP | {"wf_start_offset": 0.0})}),
    "tdms segments": halves(at(0), at(0.15)),
    "lvm segments": lvm(({"X0": 0}, FIRST), ({"X0": 0.15}, SECOND)),
    "lvm times that start again": lvm(
        ({"Time": "23:59:59.9"}, FIRST), ({"Time": "00:00:00.05"}, SECOND), timed=True
    ),
    "lvm with a step of 1 and true times": lvm(({}, SIGNALS), timed=True, step=1),
    **{
        f"uff {double=} {even=} {binary=}": uff_laid_out(double, even, binary, width=80)
        for double, even, binary in itertools.product((0, 1), (0, 1), (None, "<", ">"))
    },
    "uff": uff(function(A, 1), function(A + 1j, 1, func_type=4), function(B, 2)),
    "uff binary": uff(function(A, 1, binary=1), function(B, 2, binary=1)),
    "uff with times": uff(function(A, 1, abscissa_spacing=0), function(B, 2, abscissa_spacing=0)),
}


@pytest.mark.parametrize("form", WHOLE)
def test_the_signals_and_the_rate_are_found(path, form):
    WHOLE[form](path)
    recording, samples = read(path)
    assert recording.rate == 2000
    assert_signals(samples)


@pytest.mark.parametrize(
    "write",
    [
        halves(at(0), at(1.15)),
        halves(STEP | {"wf_start_offset": 0.0}, STEP | {"wf_start_offset": 1.15}),
        lvm(({"X0": 0}, FIRST), ({"X0": 1.15}, SECOND)),
        lvm(({"Time": "10:00:00"}, FIRST), ({"Time": "10:00:01.15"}, SECOND)),
        lvm(({"Time": "10:00:00"}, FIRST), ({"Time": "10:00:01.15"}, SECOND), timed=True),
    ],
    ids=range(5),
)
def test_bursts_have_a_gap_between_them(path, write, caplog):
    write(path)
    assert_signals(read(path)[1], with_gap(300, 2000))
    assert "gap" in caplog.text


@pytest.mark.parametrize(
    "write",
    [
        tdms({"a": (A, at(0)), "b": (B, at(0.01))}),
        uff(function(A, 1), function(B, 2, x=T + 0.01)),
        mat({"t1": T, "a": A, "t2": T + 0.01, "b": B}),
    ],
    ids=range(3),
)
def test_a_channel_that_starts_late_begins_in_a_gap(path, write, caplog):
    write(path)
    expected = np.vstack([with_gap(COUNT, 20)[0], with_gap(0, 20)[1]])
    assert_signals(read(path)[1], expected)
    assert "start up to 0.01 s apart" in caplog.text


@pytest.mark.parametrize(
    ("write", "message"),
    [
        (mat({"sr": 48000, "x": A, "rate": 25}), "two rates.*sr = 48000.*rate = 25"),
        (mat({"x": A, "rate": 25}), "too slow.*--rate"),
        (mat({"a": {"x": A, "fs": 2000}, "b": {"x": B, "fs": 50}}), r"rates.*b\.x \(50 Hz"),
        (mat({"f": ROWS * 1.5, "x": A}), "is a spectrum"),
        (halves(STEP, {"wf_increment": 1e-3}), "rate changes at sample 301"),
        (tdms({"a": (A, at(0)), "b": (B, at(60))}), r"start apart.*b \(at 60 s\)"),
        (uff(function(A, 1, func_type=2, abscissa_spec_data_type=18)), "only spectra"),
        (uff(function(A, 1), function(B, 2, x=2 * T)), "different rates.*node1Z"),
        (
            lambda path: path.write_bytes(b"PAR1\x15\x04\x15\x80"),
            "type application/vnd.apache.parquet",
        ),
        (lambda path: path.write_text('<?xml version="1.0"?>\n<a>1</a>'), "XML"),
        (lambda path: path.write_text(json.dumps({"a": A.tolist()}, indent=1)), "JSON"),
        (lambda path: path.write_bytes(gzip.compress(b"TDSm")), "unpack it"),
        (lambda path: soundfile.write(path, A, 8000, format="OGG"), "type audio/ogg; export"),
    ],
    ids=range(13),
)
def test_what_would_be_misread_is_refused(path, write, message):
    write(path)
    with pytest.raises(RecordingError, match=message):
        read(path)


@pytest.mark.parametrize(
    ("write", "units", "warning"),
    [
        (
            uff(
                function(A, 1, ordinate_spec_data_type=13),
                function(B, 2, ordinate_axis_units_lab="g"),
            ),
            [None, "g"],
            "node1Z is a force",
        ),
        (tdms({"a": (A, STEP | {"unit_string": "mm/s"})}), ["mm/s"], "a is a velocity"),
        (lvm(({"Y_Unit_Label": "Volts"}, SIGNALS)), ["Volts", "Volts"], ""),
        (
            hdf5({"a": A, "fs": 2000}, [("a", "units", "g"), ("a", "scale_factor", 0.1)]),
            ["0.1 g"],
            "",
        ),
        (
            lambda path: path.write_text("t,a (m/s2),b[1]\n" + table("{t},{a},{b}")),
            ["m/s2", None],
            "",
        ),
    ],
    ids=range(5),
)
def test_info_gives_units_and_warns_of_other_quantities(
    path, write, units, warning, capsys, caplog
):
    write(path)
    assert main(["info", str(path), "--json"]) == 0
    printed = capsys.readouterr()
    assert [channel["unit"] for channel in json.loads(printed.out)["channels"]] == units
    said = printed.err + caplog.text
    assert warning in said if warning else not said


@pytest.mark.parametrize("key", ["_FillValue", "missing_value", None])
def test_a_fill_value_is_a_missing_sample(path, key):
    counts = np.where(ROWS % 100 == 7, -32767, 1000 * A).astype(np.int16)
    with h5py.File(path, "w") as file:
        file.create_dataset("a", data=counts, fillvalue=None if key else -32767)
        file["a"].attrs.update({"fs": 2000} | ({key: -32767} if key else {}))
    assert_signals(read(path)[1][0], np.where(ROWS % 100 == 7, np.nan, counts))


@pytest.mark.parametrize(
    ("step", "options", "warned"),
    [
        (0.000156, {}, True),
        (0.000156, {"rate": 6400}, False),
        (0.001, {}, False),
        (2.44141e-4, {}, False),
    ],
)
def test_a_rate_from_a_step_of_few_digits_is_warned_of(path, step, options, warned, caplog):
    lvm(({}, SIGNALS), step=step)(path)
    read(path, **options)
    assert ("so few digits" in caplog.text) == warned


def test_the_flag_overrules_a_rounded_step_but_no_exact_one(path):
    tdms({"a": (A, {"wf_increment": 0.000977})})(path)
    assert [read(path, rate=rate)[0].rate for rate in (1024, 2000)] == [
        1024,
        pytest.approx(1023.54, abs=0.01),
    ]
    mat({"sr": 48000, "x": A, "rate": 25})(path)
    assert read(path, rate=48000)[0].rate == 48000


def test_a_tdms_that_is_cut_or_padded(path, caplog, capfd):
    halves(at(0), at(0.15))(path)
    data = path.read_bytes()
    assert_signals(read(path, data + bytes(5000))[1])
    assert_signals(read(path, data[:-80])[1][:, :590], SIGNALS[:, :590])
    assert "is cut short" in caplog.text
    assert {record.name.split(".")[0] for record in caplog.records} == {"shaftwatch"}


@settings(max_examples=150)
@given(st.sampled_from(sorted(WHOLE)), st.floats(0, 1), st.binary(max_size=8), st.booleans())
@pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")
def test_any_damage_gives_samples_or_an_error(tmp_path_factory, form, place, junk, cut):
    path = tmp_path_factory.mktemp("damage") / "run.mat"
    WHOLE[form](path)
    data = path.read_bytes()
    start = int(place**3 * len(data))
    path.write_bytes(data[:start] + junk + data[start + len(junk) :] * (not cut))
    assert main(["info", str(path), "--json"]) in (0, 2)
