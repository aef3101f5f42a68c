"""A store's folder: the marker that names its format, and the lock that keeps it to one writer.

Both are checked before RocksDB sees the folder, since even a failed open leaves files behind.
"""

import fcntl
import os
from contextlib import suppress
from pathlib import Path

from snapshots.store.database import StoreError

FORMAT_VERSION = 1
_MARKER = "GRAPHWARDEN"
_DRAFT = "GRAPHWARDEN.new"
_HARMLESS = {_DRAFT, "lost+found"}  # A store may be the root of a volume, which has `lost+found`.


def is_store(path: Path) -> bool:
    return os.path.isfile(path / _MARKER)


def check_format(path: Path) -> None:
    if not is_store(path):
        raise StoreError(f"{path}: not a Graphwarden store")
    try:
        word, _, version = (path / _MARKER).read_bytes().strip().partition(b" ")
    except OSError as error:
        raise StoreError(f"{path}: cannot open the store: {error.strerror}") from error
    if word != b"format" or not version.isdigit():
        raise StoreError(f"{path / _MARKER}: damaged: it should read 'format' and a number")
    if int(version) > FORMAT_VERSION:
        raise StoreError(
            f"{path}: the store has format {int(version)}, and this version of Graphwarden reads "
            f"formats up to {FORMAT_VERSION}: upgrade Graphwarden"
        )


def claim(path: Path) -> int:
    """Make `path` a store if it is absent or empty, and lock it until the returned descriptor is closed."""
    try:
        if path.exists() and not path.is_dir():
            raise StoreError(f"{path}: a store is a folder, and this is a file")
        path.mkdir(parents=True, exist_ok=True)
        folder = os.open(path, os.O_RDONLY)
        try:
            fcntl.flock(folder, fcntl.LOCK_EX | fcntl.LOCK_NB)
            if not is_store(path):
                if not is_vacant(path):
                    raise StoreError(
                        f"{path}: not a Graphwarden store, and not empty: name a new or empty folder"
                    )
                mark(path)
                os.fsync(folder)
            check_format(path)
        except BaseException:
            os.close(folder)
            raise
    except BlockingIOError:
        raise StoreError(f"{path}: the store is in use by another process, and takes one writer") from None
    except OSError as error:
        raise StoreError(f"{path}: cannot open the store: {error.strerror}") from error
    return folder


def bytes_in(path: Path) -> int:
    size = 0
    for file in path.iterdir():
        with suppress(FileNotFoundError):  # A running writer may have deleted it since the listing.
            size += file.stat().st_size
    return size


def is_vacant(path: Path) -> bool:
    return not path.exists() or (path.is_dir() and set(os.listdir(path)) <= _HARMLESS)


def mark(path: Path) -> None:
    with open(path / _DRAFT, "w") as draft:
        draft.write(f"format {FORMAT_VERSION}\n")
        draft.flush()
        os.fsync(draft.fileno())
    os.rename(path / _DRAFT, path / _MARKER)
