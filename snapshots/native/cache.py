"""Where compiled kernels are kept, and when they are out of date.

numba notices edits only in a kernel's own file. Here the folder's name is a hash of that file and
of all it imports from this project, so an edit to a callee or a constant compiles afresh.
"""

import hashlib
import logging
import os
import re
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import caching
from numba.core.runtime import rtsys

log = logging.getLogger(__name__)

_SOURCE_ROOT = Path(__file__).resolve().parents[2]
_IMPORT = re.compile(rb"^from ((?:snapshots|ingest|monitor|mining)[\w.]*) import \(?\s*(\w+)", re.MULTILINE)


def cache_folder() -> Path:
    """`GRAPHWARDEN_CACHE_DIR`, or else `graphwarden` in the user's cache folder."""
    if chosen := os.environ.get("GRAPHWARDEN_CACHE_DIR"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "graphwarden"


@cache
def _read_module(path: Path) -> tuple[bytes, list[Path]]:
    source = path.read_bytes()
    imported = []
    for package, first_name in _IMPORT.findall(source):
        base = _SOURCE_ROOT.joinpath(*package.decode().split("."))
        imported += [base.with_suffix(".py"), base / f"{first_name.decode()}.py"]
    return source, [candidate for candidate in imported if candidate.is_file()]


@cache
def _source_digest(path: Path) -> str:
    digest = hashlib.sha256(f"{numba.__version__} {numba.config.BOUNDSCHECK}".encode())
    found = [path]
    for module in found:
        source, imported = _read_module(module)
        digest.update(source)
        found.extend(other for other in dict.fromkeys(imported) if other not in found)
    return digest.hexdigest()[:20]


def note_sources(function: Any) -> None:
    """Hash them now, as they were imported. An upgrade may replace them before the kernel is first used."""
    _source_digest(Path(function.__code__.co_filename).resolve())


class _Locator(caching._CacheLocator):
    def __init__(self, source: Path) -> None:
        self._py_file = str(source)
        self._digest = _source_digest(source)

    def get_cache_path(self) -> str:
        return str(cache_folder() / "kernels" / self._digest)

    def get_source_stamp(self) -> str:
        return self._digest

    def get_disambiguator(self) -> str:
        return "kernel"

    @classmethod
    def from_function(cls, _function: Any, source: str) -> "_Locator":
        return cls(Path(source).resolve())


class _Storage(caching.CompileResultCacheImpl):
    _locator_classes = (_Locator,)


class KernelCache(caching.FunctionCache):
    """numba's cache, kept under `cache_folder`. It tells the user why a first start is slow."""

    _impl_class = _Storage

    def load_overload(self, signature: Any, target_context: Any) -> Any:
        # The base class first imports all of numba's implementations, which only compiling needs.
        rtsys.initialize(target_context)
        try:
            compiled = self._load_overload(signature, target_context)
        except OSError:
            compiled = None
        if compiled is None:
            _warn_once("Compiling kernels for this machine. This happens once, and takes under a minute.")
        return compiled

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            super().save_overload(signature, compiled)
        except OSError as error:
            _warn_once(
                f"Cannot keep compiled kernels in {cache_folder()} ({error.strerror}), so every start will "
                "compile. Set GRAPHWARDEN_CACHE_DIR to a writable folder."
            )


@cache
def _warn_once(message: str) -> None:
    log.warning(message)
