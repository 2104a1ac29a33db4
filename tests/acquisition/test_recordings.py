import json
import pickle
import subprocess
import sys

import numpy as np
import pytest
import scipy.io
import soundfile
from nptdms import ChannelObject, TdmsWriter

from shaftwatch.acquisition.recordings import RecordingWriter, open_recording, riff
from shaftwatch.acquisition.recordings.reader import BLOCK
from shaftwatch.config.errors import RecordingError
from shaftwatch.config.machine import Channel
from shaftwatch.daemon.cli.main import main
from support.environment import shared

# Whole multiples of 2**-15, which every format holds exactly.
SIGNALS = np.random.default_rng(2).integers(-30000, 30000, (2, BLOCK + 100)) / 2**15
TIMES = np.arange(SIGNALS.shape[1]) / 5000
CHANNELS = (
    Channel(name="Süd", role="reference", scale=0.001, clip=16),
    Channel(name="key", role="tachometer", pulses_per_turn=2),
)


def whole(recording):
    return np.hstack(list(recording.blocks()))


def write_tdms(path, steps=(2e-4, 2e-4)):
    with TdmsWriter(str(path)) as writer:
        for piece in np.array_split(SIGNALS, 3, axis=1):
            named = zip("ab", piece, steps, strict=True)
            channels = [ChannelObject("rig", *c, {"wf_increment": step}) for *c, step in named]
            writer.write_segment([*channels, ChannelObject("notes", "empty", np.empty(0))])


def write_lvm(path, separator="\t", decimal=",", timed=False):
    lines = ["LabVIEW Measurement|", f"Separator|{'Comma' if separator == ',' else 'Tab'}"]
    lines += ["***End_of_Header***|", "|"]
    for piece in np.array_split(np.vstack([TIMES, SIGNALS]), 2, axis=1):
        lines += ["Channels|2||", "Delta_X|2.0E-4|2.0E-4|", "***End_of_Header***|||"]
        lines += ["X_Value|a|b|Comment"]
        rows = [f"{t if timed else ''}|{a}|{b}" for t, a, b in piece.T]
        lines += [rows[0] + "|a remark", *rows[1:], "|"]
    path.write_text("\n".join(lines).replace(".", decimal).replace("|", separator))


def write_npy(path, array):
    with path.open("wb") as file:
        np.save(file, array)


WRITERS = {
    "wav": lambda path: soundfile.write(path, SIGNALS.T, 5000, "PCM_24", format="WAV"),
    "flac": lambda path: soundfile.write(path, SIGNALS.T, 5000, "PCM_16", format="FLAC"),
    "tdms": write_tdms,
    "lvm": write_lvm,
    "lvm with commas": lambda path: write_lvm(path, ",", ".", timed=True),
    "mat": lambda path: scipy.io.savemat(path, {"a": SIGNALS[0], "b": SIGNALS[1], "Fs": 5000}),
    "mat struct": lambda path: scipy.io.savemat(path, {"run": {"x": SIGNALS.T, "sr": 5000.0}}),
    "mat times": lambda path: scipy.io.savemat(path, {"x": SIGNALS, "t": TIMES}),
    "npy times": lambda path: write_npy(path, np.vstack([TIMES, SIGNALS]).T.astype("f4")),
    "npy fields": lambda path: write_npy(path, np.rec.fromarrays([TIMES, *SIGNALS], names="t,a,b")),
}


@pytest.mark.parametrize("form", WRITERS)
def test_each_format_gives_its_rate_and_samples_whatever_its_name(tmp_path, form, caplog):
    path = tmp_path / "run.dat"
    WRITERS[form](path)
    recording = open_recording(path)
    assert recording.rate == 5000
    assert recording.length == (None if "lvm" in form else SIGNALS.shape[1])
    assert recording.channels is None
    assert all(b.shape[1] <= BLOCK and b.dtype == np.float64 for b in recording.blocks())
    np.testing.assert_array_equal(whole(recording), SIGNALS)
    swapped = open_recording(path, columns=recording.names[::-1])
    np.testing.assert_array_equal(whole(swapped), SIGNALS[::-1])
    assert not caplog.messages


@pytest.mark.parametrize("form", WRITERS)
def test_a_file_cut_off_in_its_header_is_an_error_that_names_it(tmp_path, form):
    path = tmp_path / "run.dat"
    WRITERS[form](path)
    path.write_bytes(path.read_bytes()[:30])
    with pytest.raises(RecordingError, match=r"run\.dat"):
        whole(open_recording(path))


@pytest.mark.parametrize("array", [SIGNALS, SIGNALS.T, SIGNALS.T.astype(">f4", order="C")])
def test_the_longer_side_of_an_array_is_time(tmp_path, array):
    write_npy(tmp_path / "a.npy", array)
    np.testing.assert_array_equal(whole(open_recording(tmp_path / "a.npy", rate=100)), SIGNALS)


@pytest.mark.parametrize(
    ("write", "message"),
    [
        (lambda path: None, "cannot read .*No such file"),
        (lambda path: path.mkdir(), "holds no recordings"),
        (lambda path: write_npy(path, SIGNALS), "give it with --rate"),
        (lambda path: write_npy(path, np.array([{}, []], dtype=object)), "pickled objects"),
        (lambda path: write_npy(path, SIGNALS * 1j), "holds complex128"),
        (lambda path: path.write_bytes(pickle.dumps([1.0])), "is not WAV.*; export the signals"),
        (lambda path: path.write_bytes(b"MDF     4.10" + bytes(16) + b"\x9a\1\0"), "is not WAV"),
        (lambda path: path.write_bytes(b"MATLAB 7.3 MAT-file"), "damaged or cut short"),
        (lambda path: path.write_bytes(b"PK\x03\x04"), "save it as CSV"),
        (lambda path: path.write_bytes(bytes(range(256))), "is not WAV, FLAC"),
        (lambda path: write_tdms(path, (1e-3, 1e-4)), "different rates.*--columns"),
        (lambda path: scipy.io.savemat(path, {"a": [1, 5], "b": [1, 5, 2]}), "differ in length"),
        (lambda path: soundfile.write(path, np.empty((0, 2)), 100, format="WAV"), "no samples"),
    ],
)
def test_what_cannot_be_read_is_explained(tmp_path, write, message):
    write(tmp_path / "run.dat")
    with pytest.raises(RecordingError, match=message):
        open_recording(tmp_path / "run.dat")


def test_a_short_tdms_channel_ends_in_a_gap(tmp_path, caplog):
    with TdmsWriter(str(tmp_path / "a.tdms")) as writer:
        rows = {"left": SIGNALS[0], "right": SIGNALS[1, :50]}
        writer.write_segment([ChannelObject(group, "x", row) for group, row in rows.items()])
    recording = open_recording(tmp_path / "a.tdms", rate=100)
    assert recording.names == ("left/x", "right/x")
    assert np.isfinite(whole(recording)).sum(axis=1).tolist() == [SIGNALS.shape[1], 50]
    assert "differ in length" in caplog.text


def test_a_file_keeps_the_rate_that_it_states(tmp_path, caplog):
    WRITERS["wav"](tmp_path / "a.wav")
    assert open_recording(tmp_path / "a.wav", rate=100).rate == 5000
    assert "--rate 100 does not apply" in caplog.text


class TestFolders:
    def test_are_read_in_natural_order_and_matched_by_name(self, tmp_path):
        for number in (10, 2):
            (tmp_path / f"run{number}.csv").write_text(f"a,b\n{number}.0,0.5\n")
        (tmp_path / "Run9.csv").write_text("b,a\n0.5,9.0\n")
        for companion in ("README.txt", ".DS_Store", "rig.yaml"):
            (tmp_path / companion).write_text("not a recording")
        assert whole(open_recording(tmp_path, rate=100)).tolist() == [[2, 9, 10], [0.5] * 3]

    def test_have_the_length_of_all_their_files(self, tmp_path):
        for form in ("wav", "flac"):
            WRITERS[form](tmp_path / f"a.{form}")
        assert open_recording([tmp_path, tmp_path / "a.wav"]).length == 3 * SIGNALS.shape[1]

    @pytest.mark.parametrize(
        ("rate", "rows", "message"), [(4000, 2, "is at 4000 Hz"), (5000, 1, "has 1 signals")]
    )
    def test_must_hold_files_that_fit_together(self, tmp_path, rate, rows, message):
        WRITERS["wav"](tmp_path / "a.wav")
        soundfile.write(tmp_path / "b.wav", SIGNALS[:rows].T, rate)
        with pytest.raises(RecordingError, match=rf"b\.wav: {message}"):
            open_recording([tmp_path / "a.wav", tmp_path / "b.wav"])


class TestOwnFiles:
    @pytest.fixture
    def path(self, tmp_path):
        with RecordingWriter(tmp_path / "a.wav", 12800 / 3, CHANNELS, {"alarm": 7}) as writer:
            writer.write(SIGNALS)
            writer.write(np.full((2, 5), np.nan))
        return writer.path

    def test_come_back_whole_with_no_flags(self, path):
        recording = open_recording(path)
        assert (recording.rate, recording.note) == (12800 / 3, {"alarm": 7})
        assert recording.channels == (CHANNELS[0].model_copy(update={"scale": 1}), CHANNELS[1])
        np.testing.assert_array_equal(whole(recording)[:, :-5], SIGNALS)
        assert np.isnan(whole(recording)[:, -5:]).all()

    @pytest.mark.filterwarnings("ignore:Chunk")
    def test_open_in_other_tools(self, path):
        rate, frames = scipy.io.wavfile.read(path)
        assert rate == 4267
        np.testing.assert_array_equal(frames[:-5].T, SIGNALS)

    def test_are_scaled_only_where_they_have_not_been(self, path):
        configured = [Channel(name="a", scale=0.001), Channel(name="b", scale=3)]
        assert open_recording(path).scales(configured).tolist() == [[1], [3]]

    def test_can_be_read_before_they_are_closed_or_when_cut_short(self, tmp_path, caplog):
        with RecordingWriter(tmp_path / "a.wav", 4096, CHANNELS) as writer:
            writer.write(SIGNALS)
            np.testing.assert_array_equal(whole(open_recording(writer.path)), SIGNALS)
        writer.path.write_bytes(writer.path.read_bytes()[:-11])
        np.testing.assert_array_equal(whole(open_recording(writer.path)), SIGNALS[:, :-2])
        assert "cut short" in caplog.text

    def test_go_beyond_four_gigabytes(self, path):
        description, length = riff.survey(path).description, 2**29 + 7
        header = riff.header(2, 4267, description, length)
        assert len(header) == len(riff.header(2, 4267, description, 0))
        with path.open("wb") as file:
            file.write(header)
            file.truncate(len(header) + 8 * length)  # Sparse: it takes no room.
        recording = open_recording(path)
        path.unlink()
        assert (recording.length, recording.names) == (length, ("Süd", "key"))

    @pytest.mark.parametrize(
        ("edit", "message"), [(b'"format":2', "format 2.*upgrade"), (b'"format";1', "damaged")]
    )
    def test_with_a_description_that_cannot_be_trusted_are_refused(self, path, edit, message):
        path.write_bytes(path.read_bytes().replace(b'"format":1', edit))
        with pytest.raises(RecordingError, match=message):
            open_recording(path)

    def test_keep_what_was_written_before_the_disk_filled(self, tmp_path):
        script = """
import resource, sys, numpy
from shaftwatch.acquisition.recordings import RecordingWriter
from shaftwatch.config.machine import Channel
resource.setrlimit(resource.RLIMIT_FSIZE, (10_000, 10_000))
with RecordingWriter(sys.argv[1], 4096, [Channel(name="a")]) as writer:
    while True:
        writer.write(numpy.ones((1, 1000)))
"""
        command = [sys.executable, "-B", "-c", script, tmp_path / "a.wav"]
        error = subprocess.run(command, capture_output=True, text=True).stderr.splitlines()[-1]
        assert "RecordingError: cannot write" in error
        assert "first 2000 samples are kept" in error
        assert whole(open_recording(tmp_path / "a.wav")).tolist() == [[1] * 2000]


def info(capsys, *arguments):
    assert main(["info", "--json", *map(str, arguments)]) == 0
    return json.loads(capsys.readouterr().out)


def test_info_removes_the_mean_and_passes_over_gaps(tmp_path, capsys):
    samples = np.vstack([SIGNALS[0] + 1e8 + TIMES, np.full_like(TIMES, np.nan)])
    samples[0, 3] = np.inf
    write_npy(tmp_path / "a.npy", samples)
    first, second = info(capsys, tmp_path / "a.npy", "--rate", 100)["channels"]
    assert first["rms"] == pytest.approx(np.delete(samples[0], 3).std())
    assert (first["missing"], second["rms"]) == (1, None)
    assert main(["info", str(tmp_path / "a.npy"), "--rate", "100"]) == 0
    assert f"ch1      {first['rms']:.4g}  (1 samples missing)" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("name", "flags", "rate", "samples", "rms"),
    [
        ("2004.02.12.10.32.39", "--rate 20480", 20480, 20480, [0.07347, 0.09005]),
        ("femto-commas.csv", "--rate 25600 --columns 5,6", 25600, 2560, [0.4006, 0.3572]),
        ("femto-semicolons.csv", "--rate 25600 --columns 5,6", 25600, 2560, [0.4032, 0.4548]),
        ("spectraquest.Wfm.csv", "", 20000, 5000, [0.009509, 0.005237]),
        ("brito-looseness.csv", "", 25000, 5000, [0.02939, 0.03427]),
        ("cooling tower pump.tdms", "", 5000, 10000, [0.1893, 0.1515]),
        ("long_single_header_multi_ch.lvm", "", 1 / 0.000977, 16384, [0.2032, 0.1713]),
        ("short.lvm", "", 25600, 10, []),
        ("118_0.mat", "--rate 12000", 12000, 122571, [0.1387, 0.1056]),
    ],
)
def test_public_files(capsys, name, flags, rate, samples, rms):
    found = info(capsys, shared(f"formats/{name}"), *flags.split())
    assert (found["rate"], found["samples"]) == (pytest.approx(rate, rel=1e-12), samples)
    assert [float(f"{channel['rms']:.4g}") for channel in found["channels"][: len(rms)]] == rms
