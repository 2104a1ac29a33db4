"""Who is sent messages. A URL is a secret, so no error here repeats what was written."""

import re
from typing import Literal, Self

from pydantic import Field, SecretStr, model_validator

from shaftwatch.config.fields import Duration, FilePath, Section

Level = Literal["danger", "warning", "fault", "advisory"]

FORM = 'write each target on a line of its own, with its URL in quotes: - url: "ntfys://..."'


class Notify(Section):
    """A target for messages: mail, a phone, a chat or a webhook."""

    url: SecretStr | None = None
    """An Apprise URL, such as `ntfys://ntfy.sh/TOPIC`."""
    url_file: FilePath | None = None
    """In place of `url`: a file with one URL on each line."""
    name: str | None = Field(None, pattern=r"^\w[\w .-]{0,39}$")
    """What the target is called in the log and in its fault. By default, the URL's scheme."""
    send: tuple[Level, ...] = Field(("danger", "warning", "fault"), min_length=1)
    """What the target is told of."""
    repeat: Duration = 900
    """A danger that nobody has acknowledged is sent again this often. 0 sends it once."""
    fault_delay: Duration = 60
    """A fault is sent once it has lasted this long. A target that fails for as long is a fault."""

    @model_validator(mode="before")
    @classmethod
    def _well_formed(cls, given: object) -> object:
        """Refuse a malformed entry without quoting it, since its keys may be parts of a URL."""
        if not isinstance(given, dict) or not given.keys() <= cls.model_fields.keys():
            raise ValueError(f"{FORM}; its keys are {', '.join(cls.model_fields)}")
        for key, value in given.items():
            if key != "url" and "://" in str(value):
                raise ValueError(f"`{key}` holds a URL, which belongs under `url`")
        return given

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if (self.url is None) == (self.url_file is None):
            raise ValueError("give either `url` or `url_file`")
        if self.url is not None and not scheme_of(self.url.get_secret_value()):
            raise ValueError("`url` is no URL; it begins like mailtos:// or ntfys://")
        return self


def scheme_of(url: str) -> str | None:
    """A URL's scheme, which is safe to show, or None if it has none."""
    match = re.match(r"([A-Za-z0-9]{1,32})://", url)
    return match[1].lower() if match else None


def as_list(given: object) -> object:
    if not isinstance(given, list | tuple):
        raise ValueError(FORM)
    return given
