"""Backups: a consistent copy of a store, which may be taken while its writer runs."""

import os
from contextlib import closing
from pathlib import Path

from rocksdict import WriteBatch

from snapshots.store.database import Database, StoreError
from snapshots.store.folder import is_vacant, mark
from snapshots.store.store import Store

_WRITE_BYTES = 8 << 20


def back_up(store: Store, target: Path) -> None:
    """Copy every entry, which also verifies RocksDB's checksums.

    The file that marks a folder as a store is written last, so an unfinished copy cannot be opened.
    """
    if target.resolve().is_relative_to(store.path.resolve()):
        raise StoreError(f"{target}: a backup cannot be inside its store: name a folder elsewhere")
    if not is_vacant(target):
        raise StoreError(f"{target}: a backup needs a new or empty folder")
    target.mkdir(parents=True, exist_ok=True)
    with closing(Database(target, read_only=False)) as copy:
        write = WriteBatch(raw_mode=True)
        for key, value in store.entries():
            write.put(key, value)
            if write.size_in_bytes() >= _WRITE_BYTES:
                copy.write(write)
                write = WriteBatch(raw_mode=True)
        copy.write(write)
    mark(target)
    folder = os.open(target, os.O_RDONLY)
    try:
        os.fsync(folder)
    finally:
        os.close(folder)
