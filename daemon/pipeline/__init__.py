"""From ticks to events: the front stage, learning, the detectors' workers and the alarm layer.

Each tick passes the `front` stage, is offered to `learning`, and goes to the `pool` of detectors.
Their readings become `alarms`, and those one of the `incidents`. Fitting and saving are `jobs`
beside all that. `monitor` ties it together, and knows nothing of disks, sockets or terminals.
"""
