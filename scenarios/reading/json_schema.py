"""JSON Schema for editors: the forms of single values, and the schema of a whole section.

A section's schema is generated from its keys, so that the two cannot drift apart. washplan reads
every single value as text, but an editor's YAML parser types it first: `6` is a number there, and
`1/6` a string. A form takes whatever washplan takes, and may take more.
"""

from collections.abc import Mapping
from copy import deepcopy
from typing import Any, TypeAlias

from pydantic import BaseModel
from pydantic.json_schema import GenerateJsonSchema
from pydantic_core import core_schema

from scenarios.reading.documents import as_list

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
    """The form of a value that has any of these forms."""
    return {"anyOf": list(forms)}


def list_of(entry: Json) -> Json:
    """The form of a list of such entries."""
    return {"type": "array", "items": entry}


def map_of(value: Json) -> Json:
    """The form of a map from any keys to such values."""
    return {"type": "object", "additionalProperties": value}


def keyed(forms: Mapping[str, Json]) -> Json:
    """A map with these keys and no others."""
    return {"type": "object", "properties": dict(forms), "additionalProperties": False}


def section_schema(section: type[BaseModel]) -> Json:
    """The JSON Schema of a section, as users write it."""
    return deepcopy(section.model_json_schema(schema_generator=_AsWritten))


class _AsWritten(GenerateJsonSchema):
    """Describes what users write, where pydantic would describe what that is turned into."""

    def field_title_should_be_set(self, schema: object) -> bool:
        return False

    def model_schema(self, schema: core_schema.ModelSchema) -> Json:
        form = super().model_schema(schema)
        for key in ("title", "description"):  # a class's name and docstring are not for users
            form.pop(key, None)
        return form

    def default_schema(self, schema: core_schema.WithDefaultSchema) -> Json:
        """A key that may be left out may be null. Only a plain default can be shown."""
        form = self.generate_inner(schema["schema"])
        if schema["schema"]["type"] != "nullable":
            form = any_of(form, NULL)
        default = schema.get("default")
        return {**form, "default": default} if isinstance(default, str | int | float) else form

    def bool_schema(self, schema: core_schema.BoolSchema) -> Json:
        return any_of({"type": "boolean"}, {"enum": ["yes", "no", "on", "off"]})

    def function_before_schema(self, schema: core_schema.BeforeValidatorFunctionSchema) -> Json:
        """Such a function expands short forms: one entry for a list, or less than a map."""
        form = super().function_before_schema(schema)
        function = schema["function"]["function"]
        if function is as_list and "items" in form:
            return any_of(form, form["items"])
        if schema["schema"]["type"] == "model-fields":  # a section's own check of its keys
            return form
        if "additionalProperties" in form:
            form = {**form, "additionalProperties": any_of(form["additionalProperties"], NULL)}
        return any_of(form, {"not": {"type": "object"}})
