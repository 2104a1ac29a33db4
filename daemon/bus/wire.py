"""JSON as it goes over the wire."""

import json
import math
from collections.abc import Mapping
from typing import Any


def portable(value: Any) -> Any:
    """A copy that any JSON parser can read: numpy's types become plain, NaN and infinity null."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): portable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [portable(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, str | int) else str(value)


def encode(message: Mapping[str, Any]) -> bytes:
    return json.dumps(message).encode()


def decode(body: bytes) -> dict[str, Any] | None:
    """The JSON object in `body`, or None if it holds none."""
    try:
        message = json.loads(body, parse_constant=lambda _: None)
    except (ValueError, RecursionError):
        return None
    return message if isinstance(message, dict) else None
