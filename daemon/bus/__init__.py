"""Events out and commands in: ZeroMQ, its client, and MQTT.

On the daemon's side, an event passes the `outbox` to the `server`, and a request goes to the
`handler`. On the other side, `client` follows daemons and fetches what it missed, and `control`
sends one request. `mqtt` forwards the journal to a broker.
"""
