"""Digests that change whenever a result could, so that saved work is never served wrongly."""

import dataclasses
import hashlib
import sys
import uuid
from collections.abc import Iterator, Mapping
from datetime import date
from functools import cache
from importlib.metadata import version
from numbers import Number
from pathlib import Path, PurePath

import numpy as np

from scenarios.model import PolicyEntry, Scenario
from scheduling.user_code import OUR_FOLDERS, SourceFile

_LIBRARIES = ("numpy", "numba", "highspy", "simpy")
_ONLY_FOR_MESSAGES = {"place", "setting_places", "origin", "text", "warnings", "assumptions"}
_ONLY_FOR_MESSAGES |= {"matters", "currency", "replications_given", "calibration"}


@cache
def software() -> dict[str, str]:
    """The versions on which results depend. washplan's own is a digest of its source."""
    source = hashlib.sha256()
    for folder in OUR_FOLDERS:
        for file in sorted(Path(folder).rglob("*.py"), key=Path.as_posix):
            source.update(file.read_text(encoding="utf-8").encode())
    ours = f"{version('washplan')} ({source.hexdigest()[:12]})"
    python = "{}.{}".format(*sys.version_info)  # a function that is sent as bytecode needs the same
    return {"Python": python, "washplan": ours} | {name: version(name) for name in _LIBRARIES}


class Fingerprints:
    """Computes digests of scenarios, policies and other values, from their contents.

    A live Python object may hide any state, so its digest holds only for this instance.
    """

    def __init__(self) -> None:
        self._live: dict[int, tuple[object, str]] = {}  # kept, so that no id is used again

    def of(self, *values: object) -> bytes:
        """A digest of the values and of the software's versions."""
        digest = hashlib.sha256(repr(software()).encode())
        for piece in self._pieces(values):
            digest.update(piece if isinstance(piece, bytes) else piece.encode(errors="replace"))
            digest.update(b"\0")
        return digest.digest()

    def _pieces(self, value: object) -> Iterator[str | bytes]:
        yield type(value).__qualname__
        if value is None or isinstance(value, str | bytes | Number | date | PurePath):
            yield ascii(value)
        elif isinstance(value, np.ndarray | np.generic) and value.dtype != object:
            yield from (f"{value.dtype} {value.shape}", value.tobytes())
        elif isinstance(value, Mapping):
            yield from self._pieces(list(value.items()))
        elif isinstance(value, list | tuple | range | np.ndarray):
            yield str(len(value))
            for item in value:
                yield from self._pieces(item)
        elif isinstance(value, set | frozenset):
            yield from sorted(map(self.of, value))
        elif dataclasses.is_dataclass(value) and not isinstance(value, type):
            yield from self._fields(value)
        else:
            yield self._token(value)

    def _fields(self, value: object) -> Iterator[str | bytes]:
        for name in (field.name for field in dataclasses.fields(value)):  # type: ignore[arg-type]
            cell = getattr(value, name)
            if isinstance(value, PolicyEntry) and name == "code":
                is_text = cell is None or isinstance(cell, SourceFile)
                yield from self._pieces(cell) if is_text else [self._token(cell)]
            elif isinstance(value, SourceFile) or name not in _ONLY_FOR_MESSAGES:
                yield from self._pieces(cell)

    def _token(self, value: object) -> str:
        return self._live.setdefault(id(value), (value, uuid.uuid4().hex))[1]

    def of_department(self, scenario: Scenario) -> bytes:
        """A digest of all that a run depends on, but for the policy and the replication."""
        return self.of(
            dataclasses.replace(scenario, name="", replications=0, policies=(), inputs=frozenset())
        )
