"""Where files go, and writing them so that earlier ones stay whole until all are complete."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import platformdirs

from analysis.interrupts import interrupts_ignored
from scheduling.errors import InputError


def cache_folder() -> Path:
    """The user's own, for what washplan keeps between commands."""
    return Path(os.environ.get("WASHPLAN_CACHE_DIR") or platformdirs.user_cache_dir("washplan"))


def check_writable(folder: Path) -> None:
    """Refuse a folder that cannot take files, without creating it."""
    with _named_errors(folder):
        nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
        tempfile.TemporaryFile(dir=nearest).close()


@contextmanager
def staged(folder: Path) -> Iterator[Path]:
    """A scratch folder, whose files all move into `folder` if the block succeeds."""
    with _named_errors(folder):
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".writing-", dir=folder) as scratch:
            yield Path(scratch)
            files = sorted(Path(scratch).iterdir())
            for file in files:
                if (folder / file.name).exists():
                    # Fail before the first move if one is a folder, or is open in a spreadsheet.
                    (folder / file.name).open("ab").close()
            with interrupts_ignored():
                for file in files:
                    file.replace(folder / file.name)


@contextmanager
def _named_errors(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"cannot write there ({error.strerror or error})",
            "Choose a folder that you may write to, and close any of its files that are open",
            str(folder),
        ) from error
