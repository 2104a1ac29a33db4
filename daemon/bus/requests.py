"""What the control socket can be asked."""

from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, TypeAdapter, ValidationError, model_validator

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


class _Action(_Request):
    request_id: AlarmId | None = None
    """Any text that is unique. A request that is sent again with it acts only once."""


class _Signed(_Action):
    by: Person = ""
    comment: Comment = ""


class _Answer(_Signed):
    revision: int | None = Field(None, ge=0)
    """The incident's `revision` as last seen, or 0. The request is refused if it has worsened."""


class Status(_Request):
    """Ask for the snapshot."""

    command: Literal["status"] = "status"


class Events(_Request):
    """Ask for a page of the journal."""

    command: Literal["events"] = "events"
    since: int = Field(0, ge=0)
    """The last `seq` that the client has."""


class Ack(_Answer):
    """Acknowledge an alarm."""

    command: Literal["ack"] = "ack"
    alarm: AlarmId | None = None
    """The alarm's id, or null for all."""


class Shelve(_Answer):
    """Silence an alarm for a time."""

    command: Literal["shelve"] = "shelve"
    alarm: AlarmId | None = None
    """The alarm's id, or null for all that stand (to unshelve: all that are shelved)."""
    seconds: float = Field(ge=0, le=LONGEST_SHELF)
    """0 unshelves."""


class Accept(_Answer):
    """Add the present running to the baseline, as healthy too."""

    command: Literal["accept"] = "accept"
    undo: bool = False
    """Go back to the baseline from before the last `accept` instead."""
    version: AlarmId | None = None
    """If given, an undo is refused unless this is the version that it would bring back."""
    incident: AlarmId | None = None
    """If given, it is refused unless this incident is the open one."""


class Relearn(_Answer):
    """Learn the present running as healthy."""

    command: Literal["relearn"] = "relearn"
    restore: bool = False
    """Bring back the baseline from before the last `relearn` or restore instead."""
    version: AlarmId | None = None
    """With `restore`, the version to bring back."""
    everything: bool = False
    """Put the whole baseline aside, even if a new speed waits."""

    @model_validator(mode="after")
    def _one_thing(self) -> Self:
        if self.everything if self.restore else self.version:
            raise ValueError("`version` goes with `restore`, and `everything` without it")
        return self


class Note(_Action):
    """Put into the journal what was found or changed."""

    command: Literal["note"] = "note"
    incident: AlarmId | None = None
    """An open or closed incident, or null for the machine."""
    by: Person = ""
    comment: Comment

    @model_validator(mode="after")
    def _has_text(self) -> Self:
        if not self.comment.strip():
            raise ValueError("a note needs some text")
        return self


class Capture(_Action):
    """Save the latest waveform."""

    command: Literal["capture"] = "capture"


class Reload(_Request):
    """Take up the config's file as it is now."""

    command: Literal["reload"] = "reload"


Request = Status | Events | Ack | Shelve | Accept | Relearn | Note | Capture | Reload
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
