"""Recognises pandas' tables without importing pandas, and reads one as a list of records."""

import sys
from datetime import timedelta
from typing import Any, Protocol, TypeGuard

from scheduling.errors import InputError


class Frame(Protocol):
    """A pandas DataFrame."""

    @property
    def to_csv(self) -> Any: ...


def is_frame(value: object, *, or_series: bool = False) -> TypeGuard[Frame]:
    """Whether a value is a DataFrame. None can exist before pandas is imported."""
    kinds = ("DataFrame", "Series")[: 1 + or_series]
    return isinstance(value, tuple(getattr(sys.modules.get("pandas"), x, ()) for x in kinds))


def plain_table(frame: Any) -> Any:
    """A copy with text for headings, its named index among the columns, and numbers as written.

    pandas turns whole numbers into floats once a cell is empty, so those are made whole again.
    """
    own = [name for name in frame.index.names if name is not None and name not in frame.columns]
    table = frame.reset_index(own).reset_index(drop=True) if own else frame.reset_index(drop=True)
    table.columns = [
        " ".join(map(str, name)).strip() if isinstance(name, tuple) else str(name)
        for name in table.columns
    ]
    for position in range(table.shape[1]):
        column = table.iloc[:, position]
        if column.dtype == "category":
            column = column.astype(object).infer_objects()
        if column.dtype.kind == "f":
            if column.dtype.itemsize < 8:  # or 0.1 would become 0.10000000149
                column = column.astype("string").astype("Float64")
            filled = column.dropna().astype(float)
            if len(filled) < len(column) and ((filled % 1 == 0) & (filled.abs() < 2**53)).all():
                column = column.astype("Int64")
        table.isetitem(position, column)
    return table


def records(frame: Any) -> list[dict[str, Any]]:
    """Each row's filled cells by heading. Its `id` is by default its label in the index.

    A length of time becomes minutes.
    """
    table = plain_table(frame)
    if table.columns.has_duplicates:
        name = table.columns[table.columns.duplicated()][0]
        raise InputError(f"two columns are named '{name}'", "Rename one of them")
    if "id" not in table:
        table = table.drop(
            columns=[x for x in frame.index.names if x not in frame], errors="ignore"
        )
        table["id"] = list(map(str, frame.index))
    return [
        {
            heading: cell / timedelta(minutes=1) if isinstance(cell, timedelta) else cell
            for (heading, cell), is_filled in zip(row.items(), filled, strict=True)
            if is_filled
        }
        for row, filled in zip(table.to_dict("records"), table.notna().to_numpy(), strict=True)
    ]
