"""The building blocks of the schema: sections, names, durations and sizes."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Literal

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    ValidationInfo,
    model_validator,
)
from pydantic_core import InitErrorDetails

SECONDS = {"ms": 1e-3, "s": 1, "sec": 1, "m": 60, "min": 60, "h": 3600, "d": 86400, "w": 604800}
BYTES = {"b": 1, "kb": 1e3, "mb": 1e6, "gb": 1e9, "kib": 2**10, "mib": 2**20, "gib": 2**30}
MM_PER_INCH = 25.4
MM_PER_S = {"mm/s": 1, "in/s": MM_PER_INCH, "ips": MM_PER_INCH}
LONGEST_NAME = 64


class Section(BaseModel):
    """A mapping in the YAML file. A field's docstring is its entry in the config reference."""

    # No `use_attribute_docstrings`: reading the source would slow the start of every command.
    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _drop_empty_sections(cls, given: object) -> object:
        """Treat an empty section or list, such as one that is all commented out, as absent."""
        if not isinstance(given, dict):
            return given
        fields = cls.model_fields.items()
        nested = {key for key, field in fields if isinstance(field.default, Section | tuple)}
        return {
            key: value for key, value in given.items() if value is not None or key not in nested
        }


def refuse(mistakes: Iterable[tuple[tuple[str | int, ...], str]]) -> None:
    """In a validator, raise all of these at once, each at its own key. Do nothing if none."""
    details = [
        InitErrorDetails(type="value_error", loc=location, input=None, ctx={"error": message})
        for location, message in mistakes
    ]
    if details:
        raise ValidationError.from_exception_data("config", details)


def _quantity(value: object, units: dict[str, float], examples: str) -> object:
    if not isinstance(value, str):
        return value
    match = re.fullmatch(r"\s*((?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*([a-z/]*)\s*", value.lower())
    if not match or (match[2] and match[2] not in units):
        raise ValueError(f"cannot read {value!r}; write it like {examples}")
    return float(match[1]) * units.get(match[2], 1)


def to_seconds(value: object) -> object:
    """Turn text such as ``10min`` into seconds, and leave anything else alone."""
    return _quantity(value, SECONDS, "90, 90s, 10min, 2h or 30d")


def to_bytes(value: object) -> object:
    """Turn text such as ``500MB`` into bytes, and leave anything else alone."""
    return _quantity(value, BYTES, "500MB or 2GB")


def to_velocity(value: object) -> object:
    """Turn text such as ``0.15 in/s`` into mm/s, and leave anything else alone."""
    return _quantity(value, MM_PER_S, "2.8, 2.8 mm/s or 0.15 in/s")


def to_level(value: object) -> object:
    """As `to_velocity`, for a level that may also be an acceleration in g."""
    return _quantity(value, {"g": 1, **MM_PER_S}, "0.5, 0.5 g, 2.8 mm/s or 0.15 in/s")


def _beside_config(path: Path, info: ValidationInfo) -> Path:
    folder: Path = (info.context or {}).get("folder", Path())
    if not str(path).isprintable():
        raise ValueError("has a control character; put a path with backslashes in 'single quotes'")
    try:
        return folder / path.expanduser()
    except RuntimeError:
        raise ValueError(f"{path.parts[0]} is no known home folder; write the path out") from None


def _number_as_text(value: object) -> object:
    return str(value) if isinstance(value, int | float) else value


FilePath = Annotated[Path, BeforeValidator(_number_as_text), AfterValidator(_beside_config)]
Duration = Annotated[float, BeforeValidator(to_seconds), Field(ge=0)]
Size = Annotated[int, BeforeValidator(to_bytes), Field(gt=0)]
Velocity = Annotated[float, BeforeValidator(to_velocity), Field(gt=0)]
Level = Annotated[float, BeforeValidator(to_level), Field(gt=0)]
VelocityUnit = Literal["mm/s", "in/s"]
Name = Annotated[str, Field(min_length=1, max_length=LONGEST_NAME)]
