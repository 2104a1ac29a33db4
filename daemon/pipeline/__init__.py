"""From ticks to events. It knows nothing of disks, sockets or terminals.

Each tick passes the `front` stage, is offered to `learning`, and goes to the `workers`. `damage`
decides whether their readings are an advisory or a warning. `deciding` raises and clears alarms,
and those make an `incident`. The `monitor` is the loop that does all this, `commands` are what an
operator can do to it, and the `reporter` makes its events.
"""
