"""The program: the pipeline, and what stands around it.

`pipeline` turns ticks into `events`, with `incident` for what people are told. `service` runs that
live, between `storage`, `bus` and `web`. `offline` runs the same pipeline over recordings, and
`cli` has the commands for both.
"""
