"""Load a user's Python file in any process, and report where it failed.

The file travels to workers as text, together with the modules beside it that it imports.
"""

import ast
import hashlib
import sys
import tokenize
import traceback
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, redirect_stdout, suppress
from dataclasses import dataclass
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import ModuleType
from typing import Any

from scheduling.confinement import check_runnable
from scheduling.errors import InputError, suggest

_OUR_PACKAGES = ("washplan", "analysis", "simulation", "scenarios", "scheduling")
OUR_FOLDERS = tuple(str(Path(__file__).parent.parent / name) for name in _OUR_PACKAGES)

_ADDED_FOLDERS: set[str] = set()  # users' folders that were put on the import path


@dataclass(frozen=True)
class _LocalImports:
    """The texts of the modules beside a user's file that it imports, and the data that it names."""

    modules: Mapping[str, tuple[Path, str]]  # by the name under which each is imported
    data: Mapping[Path, bytes]  # the digest of each file that the code names, so that an edit shows

    @staticmethod
    def of(file: Path, text: str) -> "_LocalImports":
        """Collect them by reading the file's text, without running it."""
        folder, modules, data = file.parent, dict[str, tuple[Path, str]](), {}
        texts = [text]
        for each in texts:
            for node in _nodes(each):
                for name in _imported(node):
                    if name not in modules:
                        found = dict(_sources(folder, name))
                        modules |= found
                        texts += [source for _, source in found.values()]
                if isinstance(node, ast.Constant) and isinstance(node.value, str):
                    for named in (folder / node.value, Path(node.value).absolute()):
                        if digest := _content_digest(named):
                            data[named] = digest
        return _LocalImports(modules, data)

    def install(self, folder: Path) -> None:
        """Let `import` find these texts, and forget any other version that was loaded from one."""
        if str(folder) not in sys.path:
            sys.path.append(str(folder))  # for imports by a computed name; last, to hide nothing
            _ADDED_FOLDERS.add(str(folder))
        for name, source in self.modules.items():
            if _FINDER.modules.get(name, source) != source:
                for stale in [each for each in _FINDER.modules if _top(each) == _top(name)]:
                    sys.modules.pop(stale, None)
        _FINDER.modules.update(self.modules)
        if self.modules and _FINDER not in sys.meta_path:
            sys.meta_path.insert(0, _FINDER)


class _Finder(MetaPathFinder, Loader):
    """An import hook that serves modules from their stored texts."""

    def __init__(self) -> None:
        self.modules: dict[str, tuple[Path, str]] = {}

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name not in self.modules:
            return None
        file = self.modules[name][0]
        spec = ModuleSpec(name, self, origin=str(file))
        spec.has_location = True
        if file.name == "__init__.py":
            spec.submodule_search_locations = [str(file.parent)]
        return spec

    def exec_module(self, module: ModuleType) -> None:
        file, text = self.modules[module.__name__]
        exec(compile(text, str(file), "exec"), vars(module))


_FINDER = _Finder()


def _top(name: str) -> str:
    return name.partition(".")[0]


def _nodes(text: str) -> Iterator[ast.AST]:
    with suppress(SyntaxError, ValueError):  # it is reported, with its line, when the code runs
        yield from ast.walk(ast.parse(text))


def _imported(node: ast.AST) -> list[str]:
    if isinstance(node, ast.Import):
        return [_top(alias.name) for alias in node.names]
    if isinstance(node, ast.ImportFrom) and node.module and not node.level:
        return [_top(node.module)]
    return []


def _sources(folder: Path, name: str) -> Iterator[tuple[str, tuple[Path, str]]]:
    """A module, or all of a package. One that would hide an installed module is left out."""
    files = sorted((folder / name).rglob("*.py")) or list(folder.glob(f"{name}.py"))
    if not files or _is_installed(name, folder):
        return
    for file in files:
        parts = file.relative_to(folder).with_suffix("").parts
        for depth in range(1, len(parts)):
            if not (marker := folder.joinpath(*parts[:depth], "__init__.py")).exists():
                yield ".".join(parts[:depth]), (marker, "")
        with suppress(OSError, ValueError, SyntaxError), tokenize.open(file) as source:
            yield ".".join(parts).removesuffix(".__init__"), (file, source.read())


def _is_installed(name: str, folder: Path) -> bool:
    others = (place for place in sys.path if place not in _ADDED_FOLDERS)
    elsewhere = [place for place in others if Path(place).resolve() != folder.resolve()]
    spec = PathFinder.find_spec(name, elsewhere)
    return name in (*sys.stdlib_module_names, *_OUR_PACKAGES) or bool(spec and spec.origin)


def _content_digest(file: Path) -> bytes:
    with suppress(OSError, ValueError):
        if file.is_file():
            with file.open("rb") as content:
                return hashlib.file_digest(content, "sha256").digest()
    return b""


def names_a_file(reference: str) -> bool:
    """Whether the name of a policy or method refers to a Python file."""
    return reference.endswith(".py") or ".py:" in reference


@dataclass(frozen=True)
class SourceFile:
    """A user's Python file, and the name of the policy or solver in it.

    It travels to workers as text, since objects from a file loaded by path do not unpickle.
    """

    path: Path
    text: str
    name: str
    imports: _LocalImports

    @staticmethod
    def read(reference: str, folder: Path) -> "SourceFile":
        """Read the file that a reference such as `my_rules.py:name` points to."""
        check_runnable(reference)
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
        return SourceFile(path, text, name.strip(), _LocalImports.of(path, text))

    @property
    def files(self) -> list[Path]:
        """This file, the modules beside it that it imports, and the files that their code names."""
        modules = (file for file, _ in self.imports.modules.values())
        return [self.path, *modules, *self.imports.data]

    def load(self) -> Any:
        """Run the file and return the named object.

        It runs anew each time, so that no run sees what an earlier one left in its globals.
        """
        module = ModuleType("user_" + hashlib.sha256(bytes(self.path)).hexdigest()[:12])
        module.__file__ = str(self.path)
        sys.modules[module.__name__] = module  # dataclasses look their module up
        self.imports.install(self.path.parent)
        with user_code_running():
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
def user_code_running() -> Iterator[None]:
    """Run a user's code: its failures become `InputError`, and it prints to standard error.

    So what it prints stays out of any JSON on standard output.
    """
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
