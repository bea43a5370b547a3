"""Where files go, and writing them so that earlier ones stay whole until all are complete."""

import os
import re
import shutil
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import platformdirs
import psutil

from analysis.interrupts import interrupts_ignored
from scheduling.errors import InputError

_SCRATCH = re.compile(r"\.writing-(?:(\d{1,9})-)?\w+")  # with the id of the process that writes
_SCRATCH_FILE = re.compile(r".+\.(csv|html?|xlsx|ya?ml|json|sha256|\d+)")


def cache_folder() -> Path:
    """The user's own, for what washplan keeps between commands."""
    return Path(os.environ.get("WASHPLAN_CACHE_DIR") or platformdirs.user_cache_dir("washplan"))


def check_writable(folder: Path) -> None:
    """Refuse a folder that cannot take files, without creating it."""
    with write_errors_named(folder):
        nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
        _new_scratch(nearest).rmdir()


def move_in(scratch: Path) -> None:
    """Move the files of a scratch folder into the folder that holds it."""
    for file in sorted(scratch.iterdir()):
        file.replace(scratch.parent / file.name)


@contextmanager
def staged(folder: Path, commit: Callable[[Path], None] = move_in) -> Iterator[Path]:
    """A scratch folder, whose files all move into `folder` if the block succeeds.

    `commit` does the moving, and Ctrl-C cannot cut it short.
    """
    with write_errors_named(folder):
        folder.mkdir(parents=True, exist_ok=True)
        _remove_abandoned_scratch(folder)
        scratch = _new_scratch(folder)
        try:
            yield scratch
            for file in scratch.iterdir():
                if (folder / file.name).exists():
                    # Fail before the first move if one is a folder, or is open in a spreadsheet.
                    (folder / file.name).open("ab").close()
            with interrupts_ignored():
                commit(scratch)
        finally:
            shutil.rmtree(scratch, ignore_errors=True)


@contextmanager
def write_errors_named(folder: Path) -> Iterator[None]:
    """Turn an OSError in the block into an InputError that names the folder."""
    try:
        yield
    except OSError as error:
        raise InputError(
            f"cannot write there ({error.strerror or error})",
            "Choose a folder that you may write to, and close any of its files that are open",
            str(folder),
        ) from error


def _new_scratch(folder: Path) -> Path:
    """Make an empty folder inside `folder`, in one attempt and with the usual permissions.

    On Windows, `tempfile` retries for hours where it may not write, and the files of its folders
    can be read only by their owner, even after they are moved.
    """
    scratch = folder / f".writing-{os.getpid()}-{uuid.uuid4().hex[:8]}"
    scratch.mkdir()
    return scratch


def _remove_abandoned_scratch(folder: Path) -> None:
    """Remove what killed commands left, but no folder that is in use or holds anything else."""
    for scratch in folder.glob(".writing-*"):
        named = _SCRATCH.fullmatch(scratch.name)
        if not named or (named[1] and psutil.pid_exists(int(named[1]))):
            continue
        with suppress(OSError):
            if all(f.is_file() and _SCRATCH_FILE.fullmatch(f.name) for f in scratch.iterdir()):
                shutil.rmtree(scratch)
