"""The C encoder under deploy/, compiled and fed to the parser."""

import subprocess

import numpy as np
import pytest

from shaftwatch.acquisition.serial.framed import FramedDecoder
from support.environment import ROOT, program

FIRMWARE = """
#include <stdio.h>
#include "shaftwatch_frame.h"

int main(void) {
    static sw_encoder encoder;
    if (sw_init(&encoder, TYPE, 3, 255) || !sw_init(&encoder, TYPE, 3, 20)) return 1;
    encoder.counter = 0xFFFFFFF0UL;
    for (int n = 0; n < 112; n++) {
        if (n == 45) {
            sw_skip(&encoder, 7);
            n += 7;
        }
        VALUE sample[3] = {(VALUE)n, (VALUE)(-n * STEP), (VALUE)(n * STEP)};
        fwrite(encoder.frame, 1, sw_add(&encoder, sample), stdout);
    }
    return 0;
}
"""


@pytest.mark.parametrize(
    ("kind", "value", "step"),
    [
        ("SW_INT16", "int32_t", 290),
        ("SW_INT24", "int32_t", 75_001),
        ("SW_INT32", "int32_t", 19_000_001),
        ("SW_FLOAT32", "float", 0.125),
    ],
)
def test_the_parser_reads_what_the_encoder_writes(tmp_path, kind, value, step):
    (tmp_path / "firmware.c").write_text(FIRMWARE)
    strict = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Wconversion", "-Werror"]
    defines = [f"-DTYPE={kind}", f"-DVALUE={value}", f"-DSTEP={step}"]
    command = [program("gcc"), *strict, *defines, "-I", ROOT / "deploy/encoder", "firmware.c"]
    subprocess.run(command, cwd=tmp_path, check=True)

    before, after = FramedDecoder([0, 1, 2]).feed(subprocess.check_output([tmp_path / "a.out"]))
    assert (before.lost, after.lost) == (0, 12)
    assert np.array_equal(before.samples, np.outer([1, -step, step], range(40)))
    assert np.array_equal(after.samples, np.outer([1, -step, step], range(52, 112)))
