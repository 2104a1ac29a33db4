"""Getting samples: sources, recordings and the ring buffer.

Each kind of input is a `source`, chosen by name in `drivers`: an NI device, a serial board, a
recording or the simulator. The `feed` thread reads it, brings it to the configured rate and unit,
and writes it into the `ring`, with losses kept as gaps by `timeline`. Nothing here judges a signal.
"""
