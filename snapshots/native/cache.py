"""Where compiled kernels are kept, and when they are out of date.

numba notices edits only in a kernel's own file. Here the folder's name is a hash of that file and
of all it imports from this project, so an edit to a callee or a constant compiles afresh.
"""

import hashlib
import logging
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from itertools import accumulate
from pathlib import Path
from pickle import UnpicklingError
from typing import Any

import numba
from numba.core import caching
from numba.core.runtime import rtsys

log = logging.getLogger(__name__)

_SOURCE_ROOT = Path(__file__).resolve().parents[2]
_PACKAGES = ("snapshots", "ingest", "monitor", "mining", "graphwarden")
# Parsing each file would slow every start. This also matches prose, which at worst adds a file to the hash.
_IMPORT = re.compile(
    r"(?:from[ \t]*([\w.]+)[ \t]*\bimport|import)\b[ \t]*(\((?:[^)#]+|#.*)*+\)|[^\n;#]*)", re.ASCII
)


def cache_folder() -> Path:
    """`GRAPHWARDEN_CACHE_DIR`, or else `graphwarden` in the user's cache folder."""
    if chosen := os.environ.get("GRAPHWARDEN_CACHE_DIR"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "graphwarden"


@cache
def _file_of(module: str) -> Path | None:
    """None unless it is a module or a package of this project."""
    if module.partition(".")[0] not in _PACKAGES:
        return None
    base = _SOURCE_ROOT / module.replace(".", "/")
    return next(filter(Path.is_file, (base / "__init__.py", base.with_suffix(".py"))), None)


def _imported_names(source: str, path: Path) -> Iterator[str]:
    """The dotted names that any import statement of this file may load."""
    for origin, names in _IMPORT.findall(source.replace("\\\n", " ")):
        if levels := len(origin) - len(origin.lstrip(".")):
            package = os.path.relpath(path, _SOURCE_ROOT).split(os.sep)[:-levels]
            origin = ".".join([*package, origin[levels:]]).rstrip(".")
        if origin:
            yield origin
            if (file := _file_of(origin)) is None or file.name != "__init__.py":
                continue  # Only a package has modules among its names.
        yield from (f"{origin}.{name}".lstrip(".") for name in re.findall(r"\w[\w.]*", names))


@cache
def _read_module(path: Path) -> tuple[bytes, list[Path]]:
    """Its source, and the files that it imports, with the `__init__.py` of each package on the way."""
    source = path.read_text("utf-8")
    modules = [
        module
        for name in _imported_names(source, path)
        for module in accumulate(name.split("."), "{}.{}".format)
    ]
    return source.encode(), [*filter(None, map(_file_of, dict.fromkeys(modules)))]


@cache
def _source_digest(path: Path) -> str:
    digest = hashlib.sha256(f"{numba.__version__} {numba.config.BOUNDSCHECK}".encode())
    found, seen = [path], {path}
    for module in found:
        source, imported = _read_module(module)
        digest.update(source)
        found += [other for other in imported if other not in seen]
        seen.update(imported)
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
        except Exception:  # An empty or cut file can make the decoder raise nearly anything.
            _warn_once(f"A compiled kernel in {cache_folder()} is damaged, and is compiled again.")
            with suppress(OSError):
                self.flush()  # Saving reads the index first.
            return None
        if compiled is None:
            _warn_once("Compiling kernels for this machine. This happens once, and takes under a minute.")
        return compiled

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            super().save_overload(signature, compiled)
        except (OSError, EOFError, UnpicklingError) as error:  # A damaged index may not be writable.
            cause = error.strerror if isinstance(error, OSError) else "a file there is damaged"
            _warn_once(
                f"Cannot keep compiled kernels in {cache_folder()} ({cause}), so every start will "
                "compile. Set GRAPHWARDEN_CACHE_DIR to a writable folder."
            )


@cache
def _warn_once(message: str) -> None:
    log.warning(message)
