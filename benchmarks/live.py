"""The live daemon as a whole process: its CPU and memory, and how quickly it starts and answers."""

import json
import multiprocessing
import statistics
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from benchmarks._process import SHAFTWATCH, cpu_seconds, megabytes, timed
from benchmarks._tables import table
from shaftwatch.acquisition.serial.board import Board
from shaftwatch.acquisition.simulator import Rig
from shaftwatch.config.errors import BusError
from shaftwatch.config.loader import load_config
from shaftwatch.config.simulator import SimulatorSettings
from shaftwatch.daemon.bus.control import request

LEARN, MEASURE = 20, 40


def play_board(board_format: str, pipe: Connection) -> None:
    rig = Rig(SimulatorSettings())
    with Board(board_format, 4096) as board:
        pipe.send(board.config_lines())
        board.play(rig.read(4096)[:2] for _ in range(3600))


@contextmanager
def board(board_format: str) -> Iterator[str]:
    """A simulated board in a process of its own. Gives the config lines that read it."""
    ours, theirs = multiprocessing.Pipe()
    process = multiprocessing.Process(target=play_board, args=(board_format, theirs))
    process.start()
    try:
        yield ours.recv()
    finally:
        process.terminate()
        process.join()


def write_config(folder: str, source: str, **sections: Any) -> Path:
    sockets = {name: f"ipc://{folder}/{name}" for name in ("events", "control")}
    sections |= {"publish": sockets, "web": {"listen": "127.0.0.1:0"}}
    sections |= {"machine": "rig", "learning": {"seconds": LEARN}}
    lines = [f"{key}: {json.dumps(value)}" for key, value in sections.items()]
    path = Path(folder, "rig.yaml")
    path.write_text("\n".join([*lines, source]))
    return path


@contextmanager
def monitoring(path: Path) -> Iterator[tuple[int, float]]:
    """The daemon's process id once it judges the rig well, and the seconds that this took."""
    config, began = load_config(path), time.perf_counter()
    with subprocess.Popen([SHAFTWATCH, "run", path], stderr=subprocess.DEVNULL) as daemon:
        try:
            while not _is_well(config):
                if daemon.poll() is not None or time.perf_counter() > began + 10 * LEARN:
                    raise RuntimeError("the daemon does not come to judge the rig")
                time.sleep(0.05)
            yield daemon.pid, time.perf_counter() - began
        finally:
            daemon.terminate()


def _is_well(config: Any) -> bool:
    try:
        return request(config, {"command": "status"})["condition"] == "ok"
    except BusError:
        return False


def load(name: str, path: Path) -> list[str]:
    with monitoring(path) as (pid, _):
        time.sleep(3)  # The new models' kernels are loaded.
        before = cpu_seconds(pid)
        time.sleep(MEASURE)
        share = (cpu_seconds(pid) - before) / MEASURE
        return [name, f"{share:.1%}", f"{megabytes(pid, 'VmHWM'):.0f} MB"]


def waits(path: Path) -> list[list[str]]:
    starts, answers = [], []
    for _ in range(5):
        with monitoring(path) as (_, seconds):
            starts.append(seconds)
            time.sleep(2)
            answers.append(timed("status", path)[0])
    trials = {
        "Start to judging, with a stored baseline": starts,
        "`status`": answers,
        "`--help`": [timed("--help")[0] for _ in range(5)],
    }
    return [[name, f"{statistics.median(times):.2f} s"] for name, times in trials.items()]


def file_config(folder: str, rate: int) -> Path:
    timed("simulate", f"{folder}/rig.wav", "--seconds", 120, "--rate", rate)
    return write_config(folder, "source: {kind: file, path: rig.wav}", sample_rate=rate)


def main() -> None:
    loads = []
    for board_format in ("text", "framed"):
        with tempfile.TemporaryDirectory() as folder, board(board_format) as source:
            loads.append(load(f"`{board_format}` board, 4096 Hz", write_config(folder, source)))
    with tempfile.TemporaryDirectory() as folder:
        path = file_config(folder, 4096)
        loads.append(load("file, 4096 Hz", path))
        table("Waiting", ["For", "Median of five"], waits(path))
    with tempfile.TemporaryDirectory() as folder:
        loads.append(load("file, 40960 Hz", file_config(folder, 40960)))
    table("Load", ["Source", "Share of a core", "Peak memory"], loads)


if __name__ == "__main__":
    main()
