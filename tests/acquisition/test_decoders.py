"""The three serial formats, from bytes to samples."""

import struct

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from shaftwatch.acquisition.serial import framed
from shaftwatch.acquisition.serial.binary import BinaryDecoder
from shaftwatch.acquisition.serial.board import Board
from shaftwatch.acquisition.serial.framed import FramedDecoder
from shaftwatch.acquisition.serial.text import TextDecoder
from shaftwatch.config.hardware import BinaryFrame

DECODERS = {
    "text": lambda: TextDecoder([0, 1]),
    "binary": lambda: BinaryDecoder([0, 1], BinaryFrame(sync="AA 55")),
    "framed": lambda: FramedDecoder([0, 1]),
}
formats = pytest.mark.parametrize("name", DECODERS)


def ramp(start, stop):
    return np.outer([1, -1], np.arange(start, stop) + 100.0)


def pairs(start, stop):
    return [tuple(pair) for pair in ramp(start, stop).T.tolist()]


def packets(name, count):
    """The bytes for `count` packets of 20 samples of the ramp."""
    board = Board(name, 4096, scale=1)
    return [board.encode(ramp(20 * n, 20 * n + 20)) for n in range(count)]


def lines(template, start=0, stop=20):
    return "".join(template.format(int(a), int(b)) for a, b in pairs(start, stop)).encode()


def decode(decoder, *pieces):
    """Each sample as a tuple, and each loss as a number."""
    result = []
    for block in (block for piece in pieces for block in decoder.feed(piece)):
        result += [block.lost] * bool(block.lost) + list(map(tuple, block.samples.T.tolist()))
    return result


def text(*pieces):
    return decode(DECODERS["text"](), b"\n", *pieces)


@pytest.mark.parametrize(
    "template",
    [
        "{},{}\n",
        "{}, {}\r\n",
        "{};{}\r",
        "{}\t{}\t\n",
        "  {}   {} \n\n",
        "{},{},\n",
        "+{}.00,{}e0\n",
        "x:{},y:{}\n",
        "a1: {}\ta11: {}\n",
        "Accel X (mg)={} Accel Y (mg)={}\n",
        "{},{},7\n",
    ],
)
def test_text_as_boards_print_it(template):
    assert text(lines(template)) == pairs(0, 20)


def test_a_banner_is_neither_data_nor_loss():
    banner = b"\xff\x00ets Jun  8 2016 00:22:57\r\nrate:4096 range:16\n1 2\nx,y\n"
    assert text(banner, lines("{},{}\n")) == pairs(0, 20)


def test_the_half_lines_at_both_ends_are_not_data():
    assert decode(DECODERS["text"](), b"9,-99\n" + lines("{},{}\n") + b"120,-1") == pairs(0, 20)


@pytest.mark.parametrize("line", [b"120", b"120,-1121,-121", b"12\xb0,-120", b"1,-", b"7" * 9000])
def test_a_garbled_line_is_a_lost_sample(line):
    result = text(lines("{},{}\n"), line + b"\n", lines("{},{}\n", 21, 30))
    assert result == [*pairs(0, 20), 1, *pairs(21, 30)]


@pytest.mark.parametrize("template", ["{},{}\n", "x:{} y:{}\n"])
def test_remarks_between_samples_are_no_loss(template):
    remarks = b"# x: 5\nbattery 3.7 V\ntemp:23\n[info] ok\n"
    assert text(lines(template), remarks, lines(template, 20, 30)) == pairs(0, 30)


def test_decimal_commas_are_not_taken_for_more_columns():
    assert text(lines("{},5;{},5\n")) == []


def test_a_board_that_cannot_give_a_number_says_so():
    last = text(lines("{},{}\n"), b"nan,ovf\n")[-1]
    assert np.isnan(last).all()


def test_a_new_layout_is_followed_after_a_gap():
    assert text(lines("{},{}\n"), lines("{} {} 0\n")) == [*pairs(0, 20), 1, *pairs(0, 20)]


def test_columns_are_chosen_by_position():
    assert decode(TextDecoder([2, 1]), b"\n" + lines("55,{1},{0}\n")) == pairs(0, 20)


@pytest.mark.parametrize("order", ["little", "big"])
@pytest.mark.parametrize(
    ("kind", "width", "values"),
    [
        ("int16", 2, (-32768, 1234)),
        ("uint16", 2, (65535, 1234)),
        ("int24", 3, (-8388607, 70000)),
        ("int32", 4, (-(2**31), 70000)),
        ("float32", 4, (-0.375, 1e6)),
    ],
)
def test_binary_types_and_byte_orders(kind, width, values, order):
    def pack(value):
        if kind == "float32":
            return struct.pack("<f" if order == "little" else ">f", value)
        return value.to_bytes(width, order, signed=kind != "uint16")

    frame = BinaryFrame(sync="0x7E", type=kind, byte_order=order, values=3, skip=1, trailer=2)
    data = b"\x7e\x51" + b"".join(map(pack, (*values, 0))) + b"\r\n"
    assert decode(BinaryDecoder([0, 1], frame), b"banner\n", data * 21) == [values] * 20


def test_a_binary_frame_that_lost_a_byte_is_dropped():
    first, second, third = packets("binary", 3)
    result = decode(DECODERS["binary"](), first, second[:3] + second[4:], third)
    assert result == [*pairs(0, 20), 1, *pairs(21, 59)]


def test_framed_losses_are_counted_exactly():
    frames = packets("framed", 6)
    assert decode(DECODERS["framed"](), frames[1], frames[5]) == [
        *pairs(20, 40),
        60,
        *pairs(100, 120),
    ]


def test_a_restarted_counter_is_a_short_gap():
    frames = packets("framed", 2)
    assert decode(DECODERS["framed"](), *frames, frames[0]) == [*pairs(0, 40), 1, *pairs(0, 20)]


def test_no_flipped_bit_gets_through_a_frame():
    first, second = packets("framed", 2)
    rest = b"".join(framed.encode(40 + 250 * n, np.ones((250, 2), np.int16)) for n in range(5))
    for bit in range(8 * len(second)):
        damaged = bytearray(second)
        damaged[bit // 8] ^= 1 << bit % 8
        blocks = DECODERS["framed"]().feed(first + damaged + rest)
        assert [(block.lost, block.samples.shape[1]) for block in blocks] == [(0, 20), (20, 1250)]


def test_frames_with_too_few_channels_give_nothing():
    assert decode(DECODERS["framed"](), framed.encode(0, np.zeros((20, 1), np.int16))) == []


TOKENS = [b"\n", b"\r", b",", b" ", b"1", b"-", b"x:", b"\xaa\x55", b"\xa5\x5a\x01\x02", b"1 2\n"]
garbage = st.binary(max_size=60) | st.lists(st.sampled_from(TOKENS), max_size=40).map(b"".join)


@formats
@given(data=st.data())
def test_how_the_bytes_are_cut_changes_nothing(name, data):
    known = st.sampled_from([*packets(name, 3), b"1 2 3\n" * 5, b"9" * 9000])
    stream = b"".join(data.draw(st.lists(known | garbage, min_size=3, max_size=12)))
    size = data.draw(st.integers(1, 200))
    pieces = (stream[at : at + size] for at in range(0, len(stream), size))
    assert repr(decode(DECODERS[name](), *pieces)) == repr(decode(DECODERS[name](), stream))


@formats
@given(noise=garbage)
def test_the_stream_is_found_again_after_any_garbage(name, noise):
    first, *rest = packets(name, 60)
    result = decode(DECODERS[name](), b"\n" + first + noise + b"".join(rest))
    start = result.index(pairs(40, 41)[0])
    assert result[start:][:1000] == pairs(40, 1040)


@formats
@pytest.mark.parametrize("filler", [b"1", b" ", b"1,", b"\xa5\x5a\x04\x04\xff", b"\xaa\x55\0"])
def test_endless_garbage_is_not_kept(name, filler):
    decoder = DECODERS[name]()
    for _ in range(30):
        decoder.feed(filler * 1000)
    assert len(decoder._pending) < 10_000


@pytest.mark.parametrize(
    "template",
    [
        "[{}, {}]\n",
        "({},{})\r\n",
        "aX = {:5} | aY = {:5} | aZ = 7\n",
        "|{}|{}|\n",
        ">x:{},y:{}\n",
        '{{"acc": {{"x": {}, "y": {}}}, "ok": true}}\n',
        '{{"a":[{},{}]}}\n',
        "X: {} m/s^2  Y: {} m/s^2\n",
        "{}mg,{}mg\n",
        "X {} m/s² Y {} m/s²\n",
        "Sensor 1: {} Sensor 2: {}\n",
        "$ACC,{},{}*4F\n",
        "10:20:30.125 -> {},{}\n",
        "\x1b[0;32mACC {} {}\x1b[0m\n",
    ],
)
def test_brackets_bars_units_and_json(template):
    cut = lines(template, 20, 21).partition(b"-120")[0] + b"\n"
    result = text(lines(template), cut, lines(template, 21, 30))
    assert result == [*pairs(0, 20), 1, *pairs(21, 30)]


def test_an_over_range_mark_is_no_value():
    assert np.isnan(text(lines("x={},y={}\n"), b"x=9.9E+37,y=ovf\n")[-1]).all()


@pytest.mark.parametrize(
    ("template", "wanted"),
    [
        ("Gyro: 1, 2, 3\nAccel: {}, {}, 7\nAccelRange: 4, 4, 4\n", "[Accel]"),
        ("$G,1,2\n$A,{},{}\n", "[A]"),
        (">x:{}\n>y:{}\n", "[x, y]"),
    ],
)
def test_several_kinds_of_line_are_picked_as_the_message_says(template, wanted):
    decoder, data = TextDecoder([0, 1]), b"\n" + lines(template)
    assert decode(decoder, data) == []
    assert f"source.lines, such as `lines: {wanted}`" in decoder.explain(data)
    assert decode(TextDecoder([0, 1], wanted[1:-1].split(", ")), data) == pairs(0, 20)


@pytest.mark.parametrize("rest", [b">x:120\n", b">y:-120\n"])
def test_a_sample_that_lacks_one_of_its_lines_is_lost(rest):
    template = ">x:{}\n>y:{}\n"
    result = decode(
        TextDecoder([0, 1], "xy"), b"\n", lines(template), rest, lines(template, 21, 30)
    )
    assert result == [*pairs(0, 20), 1, *pairs(21, 30)]


def test_a_batch_of_another_sensors_lines_is_not_taken_for_samples():
    template = "Accel x:{} y:{}\n"
    other = b"Gyro x:1 y:2\n" * 32
    assert text(lines(template), other, lines(template, 20, 40)) == pairs(0, 40)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (lines("{}\n"), "lines of 1 number(s)"),
        (lines("{},5;{},5\n"), "with decimal points"),
        (b"sensor not found\r\n" * 9, "lines like 'sensor not found'"),
        (bytes(range(100, 256)), "source.baud"),
    ],
    ids=range(4),
)
def test_only_unreadable_bytes_are_blamed_on_the_baud_rate(data, message):
    explanation = TextDecoder([0, 1]).explain(data)
    assert message in explanation
    assert ("baud" in explanation) == ("baud" in message)


def test_a_column_that_only_rises_is_noticed():
    noise = np.random.default_rng(0).integers(-99, 99, 600)
    data = "".join(f"{n * 244 % 2**16},{value},{n // 4}\n" for n, value in enumerate(noise))
    decoder = TextDecoder([0, 1, 2])
    decoder.feed(data.encode())
    assert list(decoder.rising) == [0, 2]
    assert "column 3 only rises" in decoder.rising[2]
