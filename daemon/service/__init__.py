"""The live daemon: source, pipeline, storage and bus put together, and run as a service.

`service` holds the main loop: ticks come from the `intake`, and the monitor's results leave through
the `outlet`. `state` looks after the state folder, `commands` carries out an operator's requests,
and `process` and `notify` deal with signals and systemd.
"""
