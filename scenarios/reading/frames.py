"""Lets a DataFrame stand for a file: it is held in memory as CSV, and named by its content.

Whatever reads a table takes that name as its path, so a DataFrame gives what its file would give.
"""

import hashlib
import os
import re
import weakref
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Self, TypeAlias, TypeVar

from scheduling.frames import Frame, is_frame, plain_table

TableSource: TypeAlias = str | Path | Frame
Other = TypeVar("Other")

FRAME_NAME = re.compile(r"DataFrame\.[0-9a-f]{16}")
_FIRST_ROW = 2  # the header is row 1


class HeldTable(str):
    """The name of a DataFrame's CSV text. The name can be read for as long as this object lives."""

    content: bytes
    labels: Sequence[object]  # its index

    def __new__(cls, content: bytes, labels: Sequence[object]) -> Self:
        name = f"DataFrame.{hashlib.sha256(content).hexdigest()[:16]}"
        held: Any = _BY_NAME.get(name) or super().__new__(cls, name)
        held.content, held.labels = content, labels
        _BY_NAME[name] = held
        return held  # type: ignore[no-any-return]

    def __reduce__(self) -> tuple[Any, ...]:
        return HeldTable, (self.content, self.labels)


_BY_NAME: weakref.WeakValueDictionary[str, HeldTable] = weakref.WeakValueDictionary()
_BY_FRAME: dict[int, HeldTable] = {}  # the latest of each DataFrame, while that exists


def as_file(source: Frame | Other) -> str | Other:
    """The name under which a DataFrame or a Series can be read. Anything else stays as it is."""
    if not is_frame(source, or_series=True):
        return source  # type: ignore[return-value]
    frame: Any = source
    if id(frame) not in _BY_FRAME:
        weakref.finalize(frame, _BY_FRAME.pop, id(frame), None)
    _BY_FRAME[id(frame)] = HeldTable(_as_csv(frame), frame.index)
    return _BY_FRAME[id(frame)]


def held_table(path: str | os.PathLike[str]) -> HeldTable | None:
    """The DataFrame that a path names, in whichever folder, or None."""
    return _BY_NAME.get(Path(path).name) if _BY_NAME else None


def row_place(place: object, row: int) -> str:
    """The place of a table's row, for a message. A DataFrame's has its label in the index too."""
    held = held_table(str(place))
    if held is None or not 0 <= row - _FIRST_ROW < len(held.labels):
        return f"{place}, row {row}"
    return f"{held}, row {row} (index {held.labels[row - _FIRST_ROW]})"


def _as_csv(frame: Any) -> bytes:
    if frame.ndim == 1:
        frame = frame.to_frame("arrival" if frame.name is None else frame.name)
    if frame.index.names == [None] and frame.index.dtype.kind in "mM":
        frame = frame.rename_axis("arrival")
    table = plain_table(frame)
    for position, kind in enumerate(table.dtypes):
        if kind.kind == "m":
            seconds = table.iloc[:, position].dt.total_seconds()
            table.isetitem(position, seconds.map("{:.6f} s".format, na_action="ignore"))
    text: str = table.to_csv(index=False, lineterminator="\n")
    return text.encode(errors="replace")
