import threading

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from shaftwatch.acquisition.ring import Ring

CAPACITY = 16
steps = st.lists(st.tuples(st.booleans(), st.integers(0, 7) | st.integers(0, 40)), max_size=20)
origins = st.sampled_from([0, 5, 2**32 - 3, 2**40])


def stamped(start, stop):
    """Samples that tell their own position."""
    return np.outer([1.0, -1.0], np.arange(start, stop))


def filled(origin, history):
    """A ring after writes and skips, and the positions that it should still hold."""
    ring, head, written = Ring(2, CAPACITY, origin), origin, set()
    for write, count in history:
        if write:
            ring.write(stamped(head, head + count))
            written.update(range(head, head + count))
        else:
            ring.skip(count)
        head += count
    assert ring.head == head
    return ring, {position for position in written if position >= head - CAPACITY}


@given(origins, steps)
def test_read_finds_the_first_unbroken_samples(origin, history):
    ring, held = filled(origin, history)
    for position in range(ring.head - CAPACITY - 3, ring.head + 2):
        for count in (1, 4, CAPACITY, CAPACITY + 1):
            starts = [at for at in held if at >= position and held >= set(range(at, at + count))]
            chunk = ring.read(position, count)
            assert (chunk is not None) == bool(starts)
            if chunk:
                assert (chunk.start, chunk.lost) == (min(starts), min(starts) - position)
                assert np.array_equal(chunk.samples, stamped(chunk.start, chunk.start + count))


@given(origins, steps, st.integers(-50, 10), st.integers(0, 60))
def test_copy_has_nan_for_all_that_is_not_held(origin, history, offset, count):
    ring, held = filled(origin, history)
    start = ring.head + offset
    present = [position in held for position in range(start, start + count)]
    expected = np.where(present, stamped(start, start + count), np.nan)
    assert np.array_equal(ring.copy(start, start + count), expected, equal_nan=True)


def test_what_a_reader_has_is_its_own():
    ring = Ring(2, CAPACITY)
    ring.write(stamped(0, 8))
    chunk = ring.read(0, 8)
    ring.write(stamped(8, 40))
    assert np.array_equal(chunk.samples, stamped(0, 8))


def test_a_waiting_reader_is_woken_by_the_writer():
    ring = Ring(2, CAPACITY)
    assert ring.read(0, 4, timeout=0.01) is None
    threading.Timer(0.05, ring.write, [stamped(0, 4)]).start()
    assert ring.read(0, 4, timeout=3600).start == 0


def test_lapped_readers_get_counted_gaps_and_never_torn_data():
    # Copies this large release the GIL, so without the lock they would overlap.
    size, ring, done = 30_000, Ring(2, 50_000), threading.Event()

    def write():
        while not done.is_set():
            ring.write(stamped(ring.head, ring.head + 41_003))

    writer = threading.Thread(target=write)
    writer.start()
    try:
        position = chunks = lost = 0
        while chunks < 300 or not lost:
            chunk = ring.read(position, size, timeout=60)
            assert np.array_equal(chunk.samples, stamped(chunk.start, chunk.start + size))
            position, chunks, lost = chunk.start + size, chunks + 1, lost + chunk.lost
    finally:
        done.set()
        writer.join()
    assert position == chunks * size + lost
