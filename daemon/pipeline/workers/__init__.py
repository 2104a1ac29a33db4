"""Runs the detectors: a `worker` for each one in the `registry`, all in a `pool`."""
