"""The section `policies`: each policy's name, its unique label and its unchecked settings."""

from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Self, TypeAlias

from pydantic import BeforeValidator, Field

from scenarios.model import PolicyEntry
from scenarios.reading.documents import Keys, Node, as_text, from_python, located_in, nested
from scenarios.reading.fields import Name, Section
from scenarios.reading.validation import validate
from scheduling.errors import InputError

DEFAULT_POLICIES = ("first-fit", "fifo", "full-load", "rolling")


class PolicySection(Section):
    """The keys of one entry of `policies`."""

    name: Name = Field(description="The policy.")
    label: Name | None = Field(None, description="What results call it. Default: its name.")
    settings: dict[str, object] = Field(description="The other keys, which the policy checks.")


def split_policy(written: object) -> dict[str, object]:
    """Part a policy's name and label from its settings. A name may stand alone."""
    if not isinstance(written, Mapping):
        written = {"name": as_text(written, "a policy's name, or {name: ..., key: value}")}
    given = {key: value for key, value in written.items() if value is not None}
    if "name" not in given:
        raise InputError("the key 'name' is missing", "Write, say, {name: full-load, fill: 0.8}")
    return {"name": given.pop("name"), "label": given.pop("label", None), "settings": given}


PolicyKeys: TypeAlias = Annotated[PolicySection, BeforeValidator(split_policy)]


def build_policies(
    sections: Sequence[PolicySection], document: Node, folder: Path
) -> tuple[PolicyEntry, ...]:
    """Build the policies' entries, each with a label of its own."""
    return tuple(
        build_policy(section, label, document, ("policies", position), folder)
        for position, (section, label) in enumerate(zip(sections, _labels(sections), strict=True))
    )


def build_policy(
    section: PolicySection, label: str, document: Node, keys: Keys, folder: Path
) -> PolicyEntry:
    """Build the entry of the policy that is written under `keys`."""
    return PolicyEntry(
        name=section.name,
        label=label,
        settings=section.settings,
        place=document.place_of(*keys),
        setting_places={key: document.place_of(*keys, key) for key in section.settings},
        folder=folder,
    )


class GivenPolicy(str):
    """The label of a policy that an argument gives with its keys. It joins the scenario's list."""

    entries: dict[str, Node]

    def __new__(cls, label: str, written: Node) -> Self:
        assert isinstance(written.value, dict)
        given = super().__new__(cls, label)
        given.entries = {**written.value, "label": Node(label, written.place)}
        return given

    def among(self, listed: list[Node]) -> list[Node]:
        """A scenario's policies with this one, in place of any that has its label.

        One that only renames a listed policy takes that policy's keys.
        """
        label, own = self.entries["label"], self.entries
        if any(each.child("label") is label for each in listed):
            return listed
        place = label.place
        if own.keys() == {"name", "label"}:
            namesakes = (each for each in listed if _label_of(each) == own["name"].value)
            if (found := next(namesakes, None)) and isinstance(found.value, dict):
                own, place = {**found.value, "label": label}, found.place
        return [*(each for each in listed if _label_of(each) != self), Node(own, place)]


def _label_of(entry: Node) -> object:
    return (entry.child("label") or entry.child("name") or entry).value


def given_policies(policies: Sequence[object], place: str) -> list[str]:
    """The name of each policy that an argument lists, or a `GivenPolicy` for a mapping."""
    written = [each if isinstance(each, Mapping) else str(each) for each in policies]
    if not any(isinstance(each, Mapping) for each in written):
        return list(map(str, written))
    document = from_python(written, place)
    assert isinstance(document.value, list)
    with located_in(document):
        sections = validate({"policies": document.plain()}, _Listed).policies
        labels = _labels(sections)
    return [
        GivenPolicy(label, node) if isinstance(node.value, dict) else str(node.value)
        for label, node in zip(labels, document.value, strict=True)
    ]


class _Listed(Section):
    """Policies that are given apart from a scenario."""

    policies: list[PolicyKeys]


def _labels(sections: Sequence[PolicySection]) -> list[str]:
    taken = _written_labels(sections)
    wanted = Counter(section.label or section.name for section in sections)
    labels = []
    for section in sections:
        label = section.label
        if label is None:
            label = stem = _with_settings(section) if wanted[section.name] > 1 else section.name
            copy = 1
            while label in taken:
                copy += 1
                label = f"{stem} ({copy})"
            taken.add(label)
        labels.append(label)
    return labels


def _written_labels(sections: Sequence[PolicySection]) -> set[str]:
    labels: set[str] = set()
    for position, section in enumerate(sections):
        if section.label in labels:
            error = InputError(f"two policies are labelled '{section.label}'", "Give each its own")
            raise nested(error, position, "label")
        if section.label:
            labels.add(section.label)
    return labels


def _with_settings(section: PolicySection) -> str:
    return f"{section.name} {_spelled(section.settings)}".strip()


def _spelled(value: object) -> str:
    if isinstance(value, Mapping):
        return " ".join(f"{key}={_spelled(value[key])}" for key in sorted(value))
    return ",".join(map(_spelled, value)) if isinstance(value, list) else str(value)
