import codecs
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from shaftwatch.acquisition.recordings import open_recording, textfile
from shaftwatch.config.errors import RecordingError

SIGNALS = np.random.default_rng(1).normal(0, 1, (2, 50)).round(4)
ROWS = [f"{n / 4000:.6f},{a:.4f},{b:.4f}" for n, (a, b) in enumerate(SIGNALS.T)]
BODY = "\n".join(ROWS) + "\n"
CLEAN = "time,motor,Süd\n" + BODY
BARE = re.sub(r"(?m)^[^,]*,", "", BODY)


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "run.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        recording = open_recording(path, **options)
        return recording, np.hstack(list(recording.blocks()))

    return read


def retimed(name, spell, count=50):
    rows = (f"{spell(n)},{ROWS[n % 50].partition(',')[2]}\n" for n in range(count))
    return f"{name},motor,Süd\n" + "".join(rows)


def with_row(number, row):
    """CLEAN, with this in the place of the line of this number."""
    lines = CLEAN.splitlines()
    lines[number - 1] = row
    return "\n".join(lines)


SAVED = {
    "clean": CLEAN,
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "spaces": CLEAN.replace(",", "   "),
    "padded commas": CLEAN.replace(",", ", "),
    "commas and tabs": CLEAN.replace(",", ",\t"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "decimal commas and tabs": CLEAN.replace(",", "\t").replace(".", ","),
    "decimal commas and spaces": CLEAN.replace(",", " ").replace(".", ","),
    "quoted decimal commas": re.sub(r"[^,\n]+", r'"\g<0>"', CLEAN).replace(".", ","),
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "mark": codecs.BOM_UTF8 + CLEAN.encode(),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-le"),
    "windows-1252": CLEAN.encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "titles": "sep=,\nRig 1, run 7\nOperator: A. N. Other\n\n" + CLEAN,
    "units row": "time,motor,Süd\ns,g,g\n" + BODY,
    "commented header": "# " + CLEAN.replace("\n0.005", "\n# a remark\n0.005"),
    "empty rows": CLEAN.replace("\n", "\n,,\n\n"),
    "typographic minus": CLEAN.replace("-", "−"),
    "milliseconds": retimed("Time (ms)", lambda n: n / 4),
    "milliseconds in a units row": retimed("t", lambda n: n / 4).replace("\n", "\nms,g,g\n", 1),
    "microseconds": retimed("micros", lambda n: 9_000_000 + 250 * n),
    "epoch": retimed("timestamp", lambda n: f"{1_700_000_000 + n / 4000:.6f}"),
    "dates": retimed("when", lambda n: np.datetime64("2024-03-01T23:59:59.995000") + 250 * n),
    "row numbers": retimed(",time", lambda n: f"{n},{n / 4000}"),
}


@pytest.mark.parametrize("form", SAVED)
def test_text_as_people_save_it_reads_like_clean_text(read, form, caplog):
    recording, samples = read(SAVED[form])
    assert (recording.rate, recording.names) == (4000, ("motor", "Süd"))
    np.testing.assert_array_equal(samples, SIGNALS)
    assert bool(caplog.messages) == (form in ("windows-1252", "row numbers"))


@pytest.mark.parametrize(
    "encoding", ["cp1252", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
@pytest.mark.parametrize("padding", [b"", bytes(5000)], ids=["whole", "padded"])
def test_a_single_letter_beyond_ascii_is_read_right(read, encoding, padding):
    for name in ("°C", "µm", "m/s²", "Süd"):
        content = f"t,{name}\n0.000,1.5\n0.001,0.5\n0.002,2.5\n".encode(encoding) + padding
        recording, samples = read(content)
        assert (recording.names, samples.tolist()) == ((name,), [[1.5, 0.5, 2.5]])


@pytest.mark.parametrize("row", ["\x02,{},\x03\n", "\x1b[0m,{}\n", "{}\n\0"])
def test_a_loggers_control_characters_do_not_hide_the_encoding(read, row):
    lines = retimed("Time (µs)", lambda n: 250 * n).splitlines()
    content = f"# {'title ' * 50}\n" + "".join(map(row.format, lines))
    recording, _ = read(content.encode("cp1252"))
    assert (recording.rate, recording.names) == (4000, ("motor", "Süd"))


def test_a_file_that_begins_as_ascii_goes_on_as_utf8(read, caplog):
    _, samples = read("a\n" + "1.5\n0.5\n" * 2000 + "−2.5\n", rate=100)
    assert (samples[0, -1], caplog.messages) == (-2.5, [])


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (CLEAN + "0.012500,0.3", "leaving out line 52"),
        (CLEAN + "Total,1.5,2.5\nEnd of data\n", "leaving out line 52"),
        (CLEAN.replace("\n", "\n#DIV/0!,1.5,2.5\n", 1), "leaving out line 2"),
        (with_row(2, ROWS[0] + ",7,8,9"), "3 extra cell(s) in line 2"),
        (with_row(20, "time,motor,Süd\n" + ROWS[18]), "repeats its header"),
        (CLEAN.replace("\n", ",ok\n"), "leaving out column 4"),
    ],
    ids=range(6),
)
def test_whatever_is_left_out_is_reported(read, caplog, content, warning):
    recording, samples = read(content)
    assert recording.names == ("motor", "Süd")
    np.testing.assert_array_equal(samples, SIGNALS)
    assert warning in caplog.text


@pytest.mark.parametrize("cell", ["", "NaN", "#N/A"])
def test_an_empty_cell_is_a_gap(read, caplog, cell):
    _, samples = read(with_row(10, f"0.002,{cell},1"))
    assert np.argwhere(np.isnan(samples)).tolist() == [[0, 8]]
    assert "count as gaps" in caplog.text


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (BARE, "does not state its sample rate; give it with --rate"),
        (retimed("sample", lambda n: n), "does not state its sample rate"),
        (
            retimed("time", lambda n: n / 4),
            r"names no unit.*milliseconds would make it --rate 4000\b",
        ),
        (with_row(20, "0.0045,1.5x,2"), "line 20, column 2: '1.5x' is not a number"),
        (with_row(20, "#VALUE!,1,2"), "line 20, column 1"),
        (with_row(20, "0.0045,1"), "line 20 has 2 cells where the others have 3"),
        (with_row(20, "0.0045,1,5,2"), "line 20 has 4 cells"),
        ("12,5\n13,25\n11,75\n", "either two columns or one.*--columns 1,2"),
        ("987\t5\n1,234\t6\n-450\t2\n", "either decimals or a thousands separator"),
        (re.sub(r"-([\d.]+)", r"(\1)", CLEAN), r"'\([\d.]+\)' seems to be a negative number"),
        (re.sub(r"-([\d.]+)", r"\1-", CLEAN), r"'[\d.]+-' seems to be a negative number"),
        ("time,motor\n", "no rows of numbers"),
        ("", "is empty"),
        ("1.5," * textfile.MAX_LINE, "line 1 is over 16384 characters"),
        (("1.5," * 300 + "\n") * 2, "has 300 columns, and the limit is 256"),
    ],
    ids=range(15),
)
def test_what_is_unclear_is_refused_with_its_cure(read, content, message):
    with pytest.raises(RecordingError, match=message):
        read(content)


def test_a_jump_of_time_between_two_batches_is_noticed(read, caplog):
    content = retimed("time", lambda n: (n + (n >= textfile.BATCH)) / 4000, textfile.BATCH + 50)
    assert np.flatnonzero(np.isnan(read(content)[1][0])).tolist() == [textfile.BATCH]
    assert f"line {textfile.BATCH + 2}: the time jumps" in caplog.text
    recording, samples = read(content, rate=4000)
    assert (recording.names, samples.shape[1]) == (("motor", "Süd"), textfile.BATCH + 50)
    assert "--rate joins the rows evenly" in caplog.text


@pytest.mark.parametrize("spelling", [".3f", ".4f", ".6f", "g", ".18e"])
@pytest.mark.parametrize("start", [0, 98.5])
def test_rounded_times_give_the_true_rate(read, spelling, start):
    recording, _ = read(retimed("", lambda n: format(start + n / 4096, spelling), 9000))
    assert (recording.rate, len(recording.names)) == (4096, 2)


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        ("12,5\n13,25\n", {"columns": ["1", "2"]}, [[12, 13], [5, 25]]),
        ("a,b\n12,5\n13,25\n", {}, [[12, 13], [5, 25]]),
        ("a\n12,5\n13,25\n", {}, [[12.5, 13.25]]),
        ("logger ready\n12,5\n13,25\n", {"columns": ["1", "2"]}, [[12, 13], [5, 25]]),
        ("0,012\n-0,5\n", {}, [[0.012, -0.5]]),
        ("1.234,5;2\n999,5;3\n", {}, [[1234.5, 999.5], [2, 3]]),
        ("1,234.5\t2\n999.5\t3\n", {}, [[1234.5, 999.5], [2, 3]]),
        ("12,-5,981\n13,7,1002\n", {}, [[12, 13], [-5, 7], [981, 1002]]),
    ],
)
def test_commas(read, content, options, expected):
    assert read(content, rate=100, **options)[1].tolist() == expected


def test_a_decimal_comma_that_rests_on_the_header_alone_is_reported(read, caplog):
    read("logger ready\n12,5\n13,25\n", rate=100)
    assert "if not, give --columns 1,2" in caplog.text


def test_columns_are_chosen_by_name_or_by_their_place_in_the_file(read):
    np.testing.assert_array_equal(read(CLEAN, columns=["süd", "2"])[1], SIGNALS[::-1])
    with pytest.raises(RecordingError, match=r"column 1 holds the time; .* 2 \(motor\), 3 \(Süd\)"):
        read(CLEAN, columns=["1", "2"])
    with pytest.raises(RecordingError, match="has no column '4'"):
        read(CLEAN, columns=["4"])


def test_a_name_cannot_control_the_terminal(read):
    assert read(CLEAN.replace("motor", "\x1b[2Jmotor"))[0].names[0] == "[2Jmotor"


@given(
    st.integers(0, len(CLEAN)),
    st.integers(0, len(CLEAN)),
    st.binary(max_size=60) | st.text('0123456789.,;-e"\t\n #:', max_size=60).map(str.encode),
)
def test_any_bytes_give_samples_or_a_reasoned_error(tmp_path_factory, start, end, junk):
    path = tmp_path_factory.getbasetemp() / "junk.csv"
    for content in (junk, CLEAN[:start].encode() + junk + CLEAN[end:].encode()):
        path.write_bytes(content)
        try:
            recording = open_recording(path, rate=4000)
            assert {len(block) for block in recording.blocks()} == {len(recording.names)}
        except RecordingError as error:
            assert "is damaged" not in str(error), "an exception that the reader did not mean"


@given(st.integers(1, 60), st.sampled_from(sorted(SAVED)))
def test_the_size_of_a_batch_changes_nothing(tmp_path_factory, size, form):
    path = tmp_path_factory.getbasetemp() / "batches.csv"
    path.write_bytes(SAVED[form] if isinstance(SAVED[form], bytes) else SAVED[form].encode())
    recording = open_recording(path)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(textfile, "BATCH", size)
        blocks = list(recording.blocks())
    assert blocks[0].shape[1] == min(size, 50)
    np.testing.assert_array_equal(np.hstack(blocks), SIGNALS)
