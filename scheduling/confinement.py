"""Keeps input that nobody has vetted from running Python, or naming files outside one folder.

The app reads every scenario under `confined`. The two places where input names a file ask here
first: `read_bytes` for data, and `SourceFile.read` for code.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from scheduling.errors import InputError

# It confines a whole process, with its threads and the workers that it starts.
CONFINING_VARIABLE = "WASHPLAN_CONFINED_TO"

_folder: ContextVar[str] = ContextVar("confined_to")


@contextmanager
def confined(folder: Path) -> Iterator[None]:
    """In this thread, for the block, refuse the user's code and any file outside `folder`."""
    token = _folder.set(str(folder))
    try:
        yield
    finally:
        _folder.reset(token)


def is_within(path: Path, folder: Path) -> bool:
    """Whether a path stays inside a folder, both as it is written and with its links followed."""
    try:
        root = folder.resolve()
        # As written first, since even looking up a network path would contact its host.
        written = Path(os.path.abspath(path))  # noqa: PTH100
        return written.is_relative_to(root) and path.resolve().is_relative_to(root)
    except (OSError, ValueError, RuntimeError):
        return False


def check_readable(path: Path) -> None:
    """Refuse a file outside the folder in force, without telling whether it exists."""
    if (folder := _folder_in_force()) and not is_within(path, Path(folder)):
        raise InputError(
            "This file is outside the app's folder",
            "Put a copy in that folder, and give only its name",
        )


def check_runnable(reference: str) -> None:
    """Refuse the user's code while a folder is in force."""
    if _folder_in_force():
        raise InputError(
            f"'{reference}' is Python code, which the app never runs",
            "Choose one of washplan's own rules, or run this scenario from the command line",
        )


def _folder_in_force() -> str:
    return _folder.get(os.environ.get(CONFINING_VARIABLE, ""))
