"""The JSON Schema of a section, generated from its keys so that the two cannot drift apart."""

from copy import deepcopy

from pydantic.json_schema import GenerateJsonSchema
from pydantic_core import core_schema

from scenarios.fields import Section, as_list
from scenarios.json_forms import NULL, Json, any_of


def section_schema(section: type[Section]) -> Json:
    return deepcopy(section.model_json_schema(schema_generator=_AsWritten))


class _AsWritten(GenerateJsonSchema):
    """Describes what users write, where pydantic would describe what that is turned into."""

    def field_title_should_be_set(self, schema: object) -> bool:
        return False

    def model_schema(self, schema: core_schema.ModelSchema) -> Json:
        form = super().model_schema(schema)
        form.pop("title", None)  # a class's name means nothing to users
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
