"""Messages to people, through Apprise.

A `reporter` turns one machine's journal into `news`. Each target has a `backlog` of that, and a
`courier` that delivers it. `output` runs them in the daemon. Only `targets` loads Apprise.
"""
