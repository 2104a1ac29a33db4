"""Runs the installed command, and reads what a process has used. Linux only."""

import os
import subprocess
import sys
import time
from pathlib import Path

# An installed package has its bytecode; without it, every start would compile the source.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)

SHAFTWATCH = str(Path(sys.executable).with_name("shaftwatch"))


def timed(*arguments: object) -> tuple[float, float]:
    """The wall-clock seconds and the peak MB of one command."""
    began = time.perf_counter()
    process = subprocess.Popen([SHAFTWATCH, *map(str, arguments)], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"shaftwatch {arguments[0]} failed")
    return time.perf_counter() - began, usage.ru_maxrss * 1024 / 1e6


def cpu_seconds(pid: int) -> float:
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def megabytes(pid: int, field: str = "VmRSS") -> float:
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(field)) * 1024 / 1e6
