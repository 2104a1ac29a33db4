"""Two known signals, and ways to save them as instruments do and to read them back."""

import numpy as np

from shaftwatch.acquisition.recordings import open_recording

COUNT = 600
ROWS = np.arange(COUNT)
NOISE = np.random.default_rng(5).normal(0, 0.1, (2, COUNT))
SIGNALS = (np.sin(np.outer([0.19, 0.31], ROWS)) * [[1], [0.5]] + NOISE).round(4)


def table(template, *columns):
    """A line for each sample. {a} and {b} are the signals, {n} the row, {t} seconds at 2 kHz."""
    rows = zip(ROWS.tolist(), *SIGNALS.tolist(), *columns, strict=True)
    return "".join(template.format(*c, n=n, t=n / 2000, a=a, b=b) + "\n" for n, a, b, *c in rows)


def stamps(times, start="2025-03-04T10:20:30"):
    return (np.datetime64(start, "us") + np.rint(times * 1e6).astype(int)).tolist()


def read(path, content=None, **options):
    if content is not None:
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
    recording = open_recording(path, **options)
    return recording, np.hstack(list(recording.blocks()))


def assert_signals(samples, expected=SIGNALS):
    np.testing.assert_allclose(samples, expected, atol=1e-4)


def with_gap(at, size, signals=SIGNALS):
    return np.hstack([signals[:, :at], np.full((len(signals), size), np.nan), signals[:, at:]])
