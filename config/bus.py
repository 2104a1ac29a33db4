"""Where events go."""

from shaftwatch.config.fields import Section


class Publish(Section):
    """The ZeroMQ sockets."""

    events: str = "tcp://127.0.0.1:5556"
    """Where subscribers connect."""
    control: str = "tcp://127.0.0.1:5557"
    """Where the operator's commands, and clients that catch up, connect."""


class Mqtt(Section):
    """An MQTT broker that gets the events too."""

    host: str
