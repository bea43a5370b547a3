"""Where compiled kernels are kept.

numba's own cache overlooks edits to a callee in another file. So each module's kernels are kept
in a folder named after its source and the sources of all that it imports from `scheduling`.
"""

import atexit
import hashlib
import os
import pickle
import re
import shutil
import tempfile
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
import platformdirs
from numba.core.caching import FunctionCache, IndexDataCacheFile

_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(r"^from (scheduling[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


class KernelCache(FunctionCache):  # type: ignore[misc]
    """A kernel's cache. A file that is damaged, or cannot be written, only costs a compilation."""

    def __init__(self, function: Callable[..., Any]) -> None:
        usual_folder = numba.config.CACHE_DIR
        numba.config.CACHE_DIR = str(cache_folder(function.__module__))
        try:
            super().__init__(function)
        finally:
            numba.config.CACHE_DIR = usual_folder
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _CheckedFiles(self.cache_path, self._impl.filename_base, stamp)

    def save_overload(self, signature: object, compiled: object) -> None:
        with suppress(OSError):
            super().save_overload(signature, compiled)


class _CheckedFiles(IndexDataCacheFile):  # type: ignore[misc]
    """Keeps a digest with the machine code, because running damaged code would end the process."""

    def save(self, key: object, data: object) -> None:
        entry = self._dump((key, data))
        super().save(key, (hashlib.sha256(entry).digest(), entry))

    def load(self, key: object) -> object:
        with suppress(Exception):  # a damaged pickle may raise anything
            digest, entry = super().load(key)
            if hashlib.sha256(entry).digest() == digest:
                saved_for, data = pickle.loads(entry)
                return data if saved_for == key else None
        return None

    def _load_index(self) -> Any:
        with suppress(Exception):
            return dict(super()._load_index())
        return {}


@cache
def cache_folder(module: str) -> Path:
    reached, waiting = set(), [module]
    while waiting:
        if (name := waiting.pop()) not in reached:
            reached.add(name)
            for origin, names in _IMPORT.findall(_source(name)):
                waiting += [origin, *(f"{origin}.{word}" for word in re.findall(r"\w+", names))]
    sources = "".join(_source(name) for name in sorted(reached))
    checked = os.environ.get("NUMBA_BOUNDSCHECK", "")
    digest = hashlib.sha256(f"{numba.__version__}{checked}{sources}".encode()).hexdigest()
    return _cache_root() / digest[:16]


@cache
def _source(module: str) -> str:
    path = _ROOT.joinpath(*module.split("."))
    for file in (path.with_suffix(".py"), path / "__init__.py"):
        if file.is_file():
            return file.read_text(encoding="utf-8")
    return ""


@cache
def _cache_root() -> Path:
    root = Path(os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("washplan"))
    try:
        root.mkdir(parents=True, exist_ok=True)
        # Not `tempfile`, which on Windows tries name after name in a folder that refuses them.
        probe = root / f".probe-{uuid.uuid4().hex}"
        probe.touch()
        probe.unlink()
    except OSError:
        root = Path(tempfile.mkdtemp(prefix="washplan-"))
        atexit.register(shutil.rmtree, root, ignore_errors=True)
        os.environ["NUMBA_CACHE_DIR"] = str(root)  # so that worker processes share it
    return root
