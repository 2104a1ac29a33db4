"""From ticks to events: the front stage, learning, the detectors' workers and the alarm layer.

`Monitor` ties them together. It knows nothing of disks, sockets or terminals.
"""
