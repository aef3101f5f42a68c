"""RocksDB as the store needs it: bytes, synced atomic writes, range scans, and errors for people."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from rocksdict import (
    AccessType,
    DBCompressionType,
    Options,
    Rdict,
    ReadOptions,
    WriteBatch,
    WriteOptions,
)

from snapshots.errors import GraphwardenError

_SMALLEST_BLOB = 16 * 1024


class StoreError(GraphwardenError):
    """A store cannot be opened, read or written."""


def _options() -> Options:
    options = Options(raw_mode=True)
    options.create_if_missing(True)
    options.set_compression_type(DBCompressionType.lz4())
    options.set_keep_log_file_num(3)
    # Segments are large and already compressed: as blobs, compaction need not copy them each time.
    options.set_enable_blob_files(True)
    options.set_min_blob_size(_SMALLEST_BLOB)
    options.set_enable_blob_gc(True)
    # A page of open violations must not wade through the marks that closed ones leave behind.
    options.add_compact_on_deletion_collector_factory(10_000, 5_000, 0.5)
    return options


class Database:
    def __init__(self, path: Path, *, read_only: bool) -> None:
        self._path = path
        access = AccessType.read_only(False) if read_only else AccessType.read_write()
        with self._explained("open"):
            self._rocks = Rdict(str(path), _options(), {"default": _options()}, access)
        self._synced = WriteOptions()
        self._synced.sync = True

    def get(self, key: bytes) -> bytes | None:
        with self._explained("read"):
            return self._rocks.get(key)

    def scan(self, start: bytes, stop: bytes, *, backwards: bool = False) -> Iterator[tuple[bytes, bytes]]:
        """The entries with `start <= key < stop`, as they stood when the scan began."""
        bounded = ReadOptions()
        bounded.set_iterate_upper_bound(stop)
        with self._explained("read"):
            cursor = self._rocks.iter(bounded)
            if backwards:
                cursor.seek_for_prev(stop)
            else:
                cursor.seek(start)
            step = cursor.prev if backwards else cursor.next
            while cursor.valid() and (key := cursor.key()) >= start:
                if key < stop:
                    yield key, cursor.value()
                elif not backwards:
                    break
                step()
            cursor.status()  # A scan that met a corrupt block would otherwise just seem to end.

    def write(self, batch: WriteBatch) -> None:
        with self._explained("write to"):
            self._rocks.write(batch, self._synced)

    def close(self) -> None:
        with self._explained("close"):
            self._rocks.close()

    @contextmanager
    def _explained(self, action: str) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # rocksdict raises nothing more specific.
            raise StoreError(f"{self._path}: cannot {action} the store: {error}") from error
