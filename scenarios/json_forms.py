"""Pieces of JSON Schema, which tell an editor what a value may look like.

washplan reads every single value as text, but an editor's YAML parser types it first: `6` is a
number there, and `1/6` a string. A form takes whatever washplan takes, and may take more.
"""

from collections.abc import Mapping
from typing import Any, TypeAlias

Json: TypeAlias = dict[str, Any]

NULL: Json = {"type": "null"}
NAME: Json = {"type": ["string", "number", "boolean"]}
# Text that stands for a quantity has a digit, or a sign such as one half.
NUMBER: Json = {
    "type": ["number", "string"],
    "pattern": "[0-9]|[^ -~]",
    "patternErrorMessage": "A number or a time is needed.",  # editors show it for the pattern
}
TIME: Json = {**NUMBER, "examples": [30, "1.5 h", "5 d", "08:30"]}
PROPORTION: Json = {**NUMBER, "examples": [0.1, "10%"]}


def any_of(*forms: Json) -> Json:
    return {"anyOf": list(forms)}


def list_of(entry: Json) -> Json:
    return {"type": "array", "items": entry}


def map_of(value: Json) -> Json:
    return {"type": "object", "additionalProperties": value}


def keyed(forms: Mapping[str, Json]) -> Json:
    """A map with these keys and no others."""
    return {"type": "object", "properties": dict(forms), "additionalProperties": False}
