"""The cache of compiled kernels saves time, and nothing that befalls it stops a kernel."""

import runpy

import pytest

from support.bus import full_disk

CODE = """
from shaftwatch.detectors.jit import kernel

@kernel
def double(x):
    return 2 * x
"""


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Define the kernel afresh and use it. Gives whether it came from the cache."""
    monkeypatch.setattr("numba.core.config.CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "loops.py").write_text(CODE)

    def start():
        double = runpy.run_path(str(tmp_path / "loops.py"), run_name="__main__")["double"]
        assert double(21) == 42
        return bool(double.stats.cache_hits)

    return start


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("spoil", [lambda _: b"", lambda data: bytes(len(data))])
def test_a_file_that_a_power_cut_spoilt_is_made_anew(tmp_path, start, suffix, spoil):
    assert [start(), start()] == [False, True]
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(spoil(file.read_bytes()))
    with full_disk():
        assert not start()
    assert [start(), start()] == [False, True]


def test_a_full_disk_with_a_cold_cache_only_costs_time(start):
    with full_disk():
        assert [start(), start()] == [False, False]
