"""The program: the pipeline, and what stands around it.

`pipeline` turns ticks into `events`. `service` runs it live, with `storage` for its state, and
`bus`, `web`, `modbus` and `notifications` as outputs. `offline` runs the same pipeline over
recordings, `plant` sums up several machines, and `cli` has the commands.
"""
