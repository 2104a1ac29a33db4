"""What the control socket can be asked."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field, TypeAdapter, ValidationError

from shaftwatch.config.errors import RefusedError

LARGEST_REQUEST = 16_384
"""In bytes: room for the longest comment with every character escaped."""
LONGEST_SHELF = 366 * 86400

AlarmId = Annotated[str, Field(min_length=1, max_length=256)]
Person = Annotated[str, Field(max_length=128)]
Comment = Annotated[str, Field(max_length=1000)]


class _Request(BaseModel):
    model_config = ConfigDict(
        extra="forbid", frozen=True, strict=True, allow_inf_nan=False, use_attribute_docstrings=True
    )

    machine: str | None = None
    """If given, any other machine's daemon refuses the request."""


class Status(_Request):
    """Ask for the snapshot."""

    command: Literal["status"] = "status"


class Events(_Request):
    """Ask for a page of the journal."""

    command: Literal["events"] = "events"
    since: int = Field(0, ge=0)
    """The last `seq` that the client has."""


class Ack(_Request):
    """Acknowledge an alarm."""

    command: Literal["ack"] = "ack"
    alarm: AlarmId | None = None
    """The alarm's id, or null for all."""
    by: Person = ""
    comment: Comment = ""


class Shelve(_Request):
    """Silence an alarm for a time."""

    command: Literal["shelve"] = "shelve"
    alarm: AlarmId | None = None
    """The alarm's id, or null for all that stand (to unshelve: all that are shelved)."""
    seconds: float = Field(ge=0, le=LONGEST_SHELF)
    """0 unshelves."""
    by: Person = ""
    comment: Comment = ""


class Accept(_Request):
    """Add the present running to the baseline, as healthy too."""

    command: Literal["accept"] = "accept"
    undo: bool = False
    """Go back to the baseline from before the last `accept` instead."""
    incident: AlarmId | None = None
    """If given, it is refused unless this incident is the open one."""
    by: Person = ""
    comment: Comment = ""


class Relearn(_Request):
    """Learn the present running as healthy."""

    command: Literal["relearn"] = "relearn"
    restore: bool = False
    """Bring back the baseline from before the last `relearn` instead."""
    by: Person = ""
    comment: Comment = ""


class Capture(_Request):
    """Save the latest waveform."""

    command: Literal["capture"] = "capture"


class Reload(_Request):
    """Take up the config's file as it is now."""

    command: Literal["reload"] = "reload"


Request = Status | Events | Ack | Shelve | Accept | Relearn | Capture | Reload
REQUESTS: TypeAdapter[Request] = TypeAdapter(Annotated[Request, Field(discriminator="command")])


def parse_request(body: bytes) -> Request:
    """The request in a JSON object. Raises RefusedError if there is none."""
    if len(body) > LARGEST_REQUEST:
        raise RefusedError(f"the request has {len(body)} bytes; the limit is {LARGEST_REQUEST}")
    try:
        return REQUESTS.validate_json(body)
    except ValidationError as error:
        mistakes = (": ".join([*map(str, e["loc"][1:]), e["msg"]]) for e in error.errors()[:5])
        raise RefusedError("malformed request: " + "; ".join(mistakes)) from None
