"""The serial source, on pseudo-terminals and sockets."""

import itertools
import socket
import threading
import time
from contextlib import closing, suppress

import numpy as np
import pytest
from ruamel.yaml import YAML

from shaftwatch.acquisition import feed
from shaftwatch.acquisition.serial.board import Board
from shaftwatch.acquisition.serial.source import SerialSource
from shaftwatch.acquisition.tap import Tap
from shaftwatch.config.errors import SourceError
from shaftwatch.config.loader import load_config
from support.environment import wait_for
from support.live import Feeding, assert_tones, configure, playing, tones

CONTRACT = """
machine: rig1
source: {kind: serial, port: PORT, baud: 921600, format: text}
channels:
  - {name: motor, role: reference, scale: 0.001}
  - {name: pedestal, role: measurement, scale: 0.001}
"""


@pytest.mark.parametrize(
    ("columns", "more"), [(2, ""), (3, ""), (3, "  - {name: key, role: tachometer}")]
)
def test_the_plainest_config_reads_two_or_three_columns(tmp_path, columns, more):
    blocks = (np.vstack([block, np.ones(512)])[:columns] for block in tones(4096))
    with playing(blocks=blocks) as board:
        (tmp_path / "rig.yaml").write_text(CONTRACT.replace("PORT", board.port) + more)
        with Feeding(load_config(tmp_path / "rig.yaml")) as live:
            samples = live.fresh().samples
    assert_tones(samples[:2])
    assert (samples[2:] == 1000).all()
    assert len(samples) == 2 + bool(more)


def test_the_board_prints_the_config_that_reads_it():
    with Board("binary", 3200) as board:
        assert YAML().load(board.config_lines()) == {"source": board.settings}


def test_an_unplugged_board_is_a_fault_and_a_gap_as_long_as_its_absence(tmp_path):
    port = tmp_path / "by-id"
    with Feeding(configure({"kind": "serial", "port": str(port)}, 0.001)) as live:
        assert "no such port" in live.trouble("all")
        with playing() as board:
            port.symlink_to(board.port)
            live.await_end_of("all")
            before, then = live.fresh(1).start, time.monotonic()
            port.unlink()
        assert "unplugged" in live.trouble("all")
        wait_for(lambda: live.ring.head > before + 2 * 4096)
        with playing() as board:
            port.symlink_to(board.port)
            live.await_end_of("all")
            elapsed = (live.fresh(1).start - before) / 4096
            assert elapsed == pytest.approx(time.monotonic() - then, abs=0.75)
            assert_tones(live.fresh().samples)
            assert live.history == [("all", True), ("all", False)] * 2
    assert live.feed.stats().reconnects == 1


def test_a_board_off_its_rate_is_reported_with_the_figure_for_the_config():
    with playing(rate=3200) as board, Feeding(configure(board.settings | {"rate": None})) as live:
        advice = live.trouble("rate")
    assert float(advice.split("`rate: ")[1].split("`")[0]) == pytest.approx(3200, rel=0.02)


def test_a_flaky_link_is_one_fault_and_every_loss_is_counted():
    with Board("framed", 4096) as board, Feeding(configure(board.settings)) as live:

        def send():
            board.send(board.encode(np.zeros((2, 64))))

        wait_for(lambda: send() or live.ring.head)
        for _ in range(20):
            board.encode(np.zeros((2, 64)))
            send()
        wait_for(lambda: live.feed.stats().gaps == 20)
    assert live.feed.stats().lost_samples == 20 * 64
    assert live.history == [("loss", True)]


def test_the_wrong_format_is_told_from_silence():
    with playing() as board, SerialSource(configure(board.settings | {"format": "framed"})) as port:
        assert "is silent" in port.explain_silence()
        wait_for(lambda: port.read() and "set source.format to text" in port.explain_silence())


def test_a_port_has_one_reader():
    with Board("text", 4096) as board, SerialSource(configure(board.settings)):
        second = SerialSource(configure(board.settings))
        with pytest.raises(SourceError, match="another program"):
            second.open()


def test_a_file_that_is_no_port_is_refused():
    with pytest.raises(SourceError, match=r"check source\.port"):
        SerialSource(configure({"kind": "serial", "port": __file__})).open()


def test_an_unplugged_board_is_described_in_an_engineers_words():
    with playing() as board:
        port = board.port
        source = SerialSource(configure({"kind": "serial", "port": port}, 0.001))
        source.open()
    with closing(source), pytest.raises(SourceError) as caught:
        for _ in range(100):
            source.read()
    assert str(caught.value) == (
        f"Expected samples from {port}, but the connection was lost; the board may have been "
        "unplugged or lost power, or its cable may be loose."
    )


def test_a_board_behind_a_socket_is_asked_to_start_until_it_does():
    with socket.create_server(("127.0.0.1", 0)) as server:
        url = f"socket://127.0.0.1:{server.getsockname()[1]}"
        with Feeding(configure({"kind": "serial", "port": url, "start": "go\n"}, 0.001)) as live:
            connection, _ = server.accept()
            with connection, connection.makefile("rb") as commands:
                assert [commands.readline(), commands.readline()] == [b"go\n"] * 2
                board = Board("text", 4096)
                connection.sendall(b"".join(map(board.encode, itertools.islice(tones(4096), 9))))
                assert_tones(live.ring.read(0, 4096, timeout=60).samples)
            assert "connection was lost" in live.trouble("all")


@pytest.fixture
def slow_board(monkeypatch):
    """The config of a board that each opening resets. It boots for longer than the first waits."""

    def serve():
        with suppress(OSError):
            while True:
                with server.accept()[0] as connection, suppress(OSError):
                    connection.sendall(b"Calibrating the sensor...\r\n")
                    connection.settimeout(1.5)
                    with suppress(TimeoutError):
                        connection.recv(1)
                        continue
                    blocks = itertools.islice(tones(4096), 12)
                    connection.sendall(b"".join(map(Board("text", 4096).encode, blocks)))
                    connection.recv(1)

    monkeypatch.setattr(feed, "GIVE_UP", 0.5)
    with socket.create_server(("127.0.0.1", 0)) as server:
        threading.Thread(target=serve, daemon=True).start()
        port = f"socket://127.0.0.1:{server.getsockname()[1]}"
        yield configure({"kind": "serial", "port": port}, 0.001)
        server.shutdown(socket.SHUT_RDWR)


def test_a_board_that_boots_slowly_is_given_ever_longer(slow_board, monkeypatch):
    monkeypatch.setattr(feed, "FIRST_BOOT", 1)
    with Feeding(slow_board) as live:
        message = live.trouble("all")
        assert_tones(live.ring.read(0, 4096, timeout=60).samples)
    assert ("still be starting" in message, "baud" in message) == (True, False)
    assert live.feed.stats().reconnects == 1


def test_the_probe_waits_for_it_too(slow_board):
    said = []
    with Tap(slow_board, said.append) as tap:
        assert tap.feed.stats().reconnects == 0
    assert "still starting" in said[0]
