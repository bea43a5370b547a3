"""The user's own Python: loading it in any process, and telling where it failed."""

import hashlib
import sys
import tokenize
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

from scheduling.errors import InputError, suggest
from scheduling.own_neighbours import OUR_PACKAGES, Neighbours

OUR_FOLDERS = tuple(str(Path(__file__).parent.parent / name) for name in OUR_PACKAGES)


def names_a_file(reference: str) -> bool:
    return reference.endswith(".py") or ".py:" in reference


@dataclass(frozen=True)
class SourceFile:
    """Travels to workers as text, since objects from a file loaded by path do not unpickle."""

    path: Path
    text: str
    name: str
    neighbours: Neighbours

    @staticmethod
    def read(reference: str, folder: Path) -> "SourceFile":
        """From a reference such as `my_rules.py:name`."""
        file, _, name = reference.rpartition(".py:")
        if not (file and name):
            raise InputError(f"'{reference}' names nothing in the file", "Write FILE.py:NAME")
        path = (folder / f"{file}.py").absolute()
        try:
            with tokenize.open(path) as source:
                text = source.read()
        except (OSError, ValueError, SyntaxError) as error:
            cause = f"cannot read {path} ({getattr(error, 'strerror', None) or error})"
            raise InputError(cause, "Check the path, and that it is saved as UTF-8") from None
        return SourceFile(path, text, name.strip(), Neighbours.of(path, text))

    @property
    def files(self) -> list[Path]:
        """This file, the modules beside it that it imports, and the files that their code names."""
        modules = (file for file, _ in self.neighbours.modules.values())
        return [self.path, *modules, *self.neighbours.data]

    def load(self) -> Any:
        """Runs the file anew, so that no run sees what an earlier one left in its globals."""
        module = ModuleType("own_" + hashlib.sha256(bytes(self.path)).hexdigest()[:12])
        module.__file__ = str(self.path)
        sys.modules[module.__name__] = module  # dataclasses look their module up
        self.neighbours.offer(self.path.parent)
        with own_code_running():
            exec(compile(self.text, str(self.path), "exec"), vars(module))
        if not hasattr(module, self.name):
            defined = [
                name
                for name, value in vars(module).items()
                if getattr(value, "__module__", None) == module.__name__
            ]
            remedy = suggest(self.name, defined) if defined else "Define it there"
            raise InputError(f"{self.path} has no '{self.name}'", remedy)
        return getattr(module, self.name)


@contextmanager
def own_code_running() -> Iterator[None]:
    """Its failures become bad input, and what it prints stays out of any JSON that we print."""
    try:
        with redirect_stdout(sys.stderr):
            yield
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        theirs = [
            frame
            for frame in frames
            if not frame.filename.startswith(OUR_FOLDERS) and "contextlib" not in frame.filename
        ]
        # The deepest line in their own file says more than one inside a library.
        lines = [frame for frame in theirs if frame.filename == theirs[0].filename]
        where = f" in {lines[-1].filename}, line {lines[-1].lineno}" if lines else ""
        raise InputError(f"{type(error).__name__}{where}: {error}", "Mend that code") from error
