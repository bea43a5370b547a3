"""Where compiled kernels are kept.

numba's own cache overlooks edits to a callee in another file. So each module's kernels are kept
in a folder named after its source and the sources of all that it imports from `scheduling`.
"""

import atexit
import hashlib
import os
import re
import shutil
import tempfile
from functools import cache
from pathlib import Path

import numba
import platformdirs

_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(r"^from (scheduling[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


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
        tempfile.TemporaryFile(dir=root).close()
    except OSError:
        root = Path(tempfile.mkdtemp(prefix="washplan-"))
        atexit.register(shutil.rmtree, root, ignore_errors=True)
        os.environ["NUMBA_CACHE_DIR"] = str(root)  # so that worker processes share it
    return root
