"""Several machines at once, for `status` and `overview`.

`asking` gets a daemon's status and `ranking` sums it up. For the overview, a `board` keeps asking
every machine of a folder, `routes` serves that, and `silence` sends messages about dead daemons.
"""
