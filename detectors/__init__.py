"""The methods. Numbers go in and findings come out: no I/O, no threads and no clock.

Each `tick` passes the `frontend`, which finds its speed and state, and is then held against the
`baseline`. The six detectors, one to a folder, turn it into `findings`. `diagnosis` names the
likely fault, and `methods` offers the papers' methods on plain arrays.
"""
