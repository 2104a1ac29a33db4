"""The protocol's JSON Schema, as shipped."""

import json
from importlib.resources import files

from jsonschema import Draft202012Validator

SCHEMA = json.loads((files("shaftwatch.daemon.bus") / "protocol.schema.json").read_text())


def validator(name="event"):
    return Draft202012Validator({**SCHEMA, "$ref": f"#/$defs/{name}"})
