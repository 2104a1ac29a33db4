"""What it costs to read a serial board: two channels on a pseudo-terminal, in each format."""

import multiprocessing
import time
from multiprocessing.connection import Connection

import numpy as np

from benchmarks._tables import table
from shaftwatch.acquisition.serial.board import FORMATS, Board
from shaftwatch.acquisition.tap import Tap
from shaftwatch.config.schema import Config

SECONDS = 10


def play(board_format: str, rate: int, pipe: Connection) -> None:
    with Board(board_format, rate) as board:
        pipe.send(board.settings)
        noise = np.random.default_rng(0)
        board.play(noise.normal(size=(2, rate)) for _ in range(10 * SECONDS))


def measure(board_format: str, rate: int) -> tuple[float, int]:
    """The share of a core and the gaps. The board has a process of its own."""
    ours, theirs = multiprocessing.Pipe()
    board = multiprocessing.Process(target=play, args=(board_format, rate, theirs))
    board.start()
    try:
        with Tap(Config(machine="rig", source=ours.recv()), print) as tap:
            before = time.process_time()
            time.sleep(SECONDS)
            return (time.process_time() - before) / SECONDS, tap.feed.stats().gaps
    finally:
        board.terminate()
        board.join()


def main() -> None:
    rows = []
    for board_format, rate in [*((name, 4096) for name in FORMATS), ("text", 3200)]:
        share, gaps = measure(board_format, rate)
        rows.append((f"`{board_format}`", f"{rate} Hz", f"{share:.1%}", gaps))
    table("Serial boards", ["Format", "Board's rate", "Acquisition, share of a core", "Gaps"], rows)


if __name__ == "__main__":
    main()
