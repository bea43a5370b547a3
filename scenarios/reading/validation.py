"""Checks data against a schema, and tells the first fault in plain words."""

import re
from typing import TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from scenarios.model import PolicyEntry
from scenarios.reading.documents import Keys, Node, describe, located_in, nested, under
from scheduling.errors import InputError, suggest

M = TypeVar("M", bound=BaseModel)

_WANTED_BY_PREFIX = {
    "bool": "true or false",
    "int": "a whole number",
    "float": "a number",
    "finite": "a finite number",
    "string": "text",
    "list": "a list, such as [a, b]",
    "tuple": "a list, such as [a, b]",
    "dict": "a map, such as {key: value}",
    "too_short": "one entry at least",
    "greater_than_equal": "{ge} or more",
    "greater_than": "more than {gt}",
    "less_than_equal": "{le} or less",
    "less_than": "less than {lt}",
}


def validate(data: object, model: type[M]) -> M:
    """The data as a `model`. An error carries its keys, for `located_in` to place."""
    try:
        return model.model_validate(data)
    except ValidationError as failure:
        faults = failure.errors(include_url=False)
    first = faults[0]
    error = _in_plain_words(first, model)
    if first["type"] == "literal_error" and "literal[" in str(first["loc"][-1]) and faults[1:]:
        # The key takes a word or a quantity, and the next fault is about the quantity.
        other = _in_plain_words(faults[1], model)
        error = InputError(
            other.cause, f"{other.remedy.rstrip('.')}, or {first['ctx']['expected']}"
        )
    raise nested(error, *_written_keys(data, first["loc"]))


def read_settings(entry: PolicyEntry, model: type[M]) -> M:
    """A policy's settings, checked against the keys that the policy takes."""
    settings = {key: Node(None, place) for key, place in entry.setting_places.items()}
    policies = Node({entry.name: Node(settings, entry.place)}, entry.place)
    with located_in(Node({"policies": policies}, entry.place)), under("policies", entry.name):
        return validate(dict(entry.settings), model)


def _written_keys(data: object, location: Keys) -> Keys:
    """The location without the steps that pydantic adds, such as the branch of a union."""
    keys = []
    for key in location:
        in_map = isinstance(data, dict) and key in data
        if in_map or (isinstance(data, list) and isinstance(key, int) and key < len(data)):
            keys.append(key)
            data = data[key]  # type: ignore[index]
    return tuple(keys)


def _in_plain_words(fault: ErrorDetails, model: type[BaseModel]) -> InputError:
    kind, context = fault["type"], fault.get("ctx", {})
    if isinstance(error := context.get("error"), InputError):
        return error
    if kind == "missing":
        return InputError(f"the key '{fault['loc'][-1]}' is missing", "Add it")
    if kind == "extra_forbidden":
        key = str(fault["loc"][-1])
        return InputError(f"there is no key '{key}'", suggest(key, model.model_fields))
    given = describe(fault["input"])
    if kind in ("literal_error", "enum"):
        choices = re.findall("'(.*?)'", context["expected"])
        return InputError(f"{given} is not among the choices", suggest(given.strip("'"), choices))
    for prefix, wanted in _WANTED_BY_PREFIX.items():
        if kind.startswith(prefix):
            for name, bound in context.items():
                wanted = wanted.replace(f"{{{name}}}", str(bound))
            return InputError(f"{given} is given", f"Give {wanted}")
    return InputError(f"{given} cannot be used here", str(error or "Give another value"))
