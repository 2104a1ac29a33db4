"""Events, the JSON objects that everything downstream of the pipeline deals in.

The pipeline makes them with `kind`, `t` and the kind's own fields. `stamp` adds the rest at the
edge, and the journal adds `seq`.
"""

from datetime import UTC, datetime
from typing import Any

Event = dict[str, Any]

SCHEMA = 1
FLEETING = frozenset({"heartbeat", "trend"})
"""The kinds that are not journalled."""


def timestamp(unix_time: float) -> str:
    """RFC 3339, in UTC."""
    moment = datetime.fromtimestamp(unix_time, UTC)
    return moment.isoformat(timespec="milliseconds").replace("+00:00", "Z")


def stamp(event: Event, machine: str, unix_time: float) -> Event:
    envelope = {"schema": SCHEMA, "kind": event["kind"], "machine": machine}
    return {**envelope, "time": timestamp(unix_time), **event}


def topic(event: Event) -> str:
    """The event's topic. It ends with a slash, since ZeroMQ matches by prefix."""
    parts = [event["kind"], event["machine"]]
    if event["kind"] == "alarm":
        parts += [event["severity"], event["detector"]]
    return "/".join(parts) + "/"
