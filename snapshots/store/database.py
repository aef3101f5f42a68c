"""RocksDB as the store needs it: bytes, synced atomic writes, range scans, and errors for people."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from rocksdict import (
    AccessType,
    DBCompressionType,
    DBRecoveryMode,
    Options,
    Rdict,
    ReadOptions,
    WriteBatch,
    WriteOptions,
)

from snapshots.errors import GraphwardenError

_DATA_FILES = (".sst", ".log")  # Without CURRENT, RocksDB would start afresh and delete them.
_TABLE_FILE_BYTES = 256 << 20
_WRITE_BUFFER_BYTES = 16 << 20  # Compactions follow flushes, and only they free what was deleted.
_READ_ONLY_ATTEMPTS = 20


class StoreError(GraphwardenError):
    """A store cannot be opened, read or written."""


def _options() -> Options:
    options = Options(raw_mode=True)
    options.create_if_missing(True)
    options.set_compression_type(DBCompressionType.lz4())
    options.set_keep_log_file_num(3)
    options.set_max_log_file_size(1 << 20)
    options.set_write_buffer_size(_WRITE_BUFFER_BYTES)
    # A kill may tear the last write. By default, damage before that would silently drop all later ones.
    options.set_wal_recovery_mode(DBRecoveryMode.tolerate_corrupted_tail_records())
    # A reader opens every table at once, so the writer's compactions cannot take one from under it.
    # Blob files would be opened only on first use, which is why segments are not kept as blobs.
    options.set_max_open_files(-1)
    options.set_target_file_size_base(_TABLE_FILE_BYTES)
    # Closed violations leave tombstones, which would slow scans of the open ones unless compacted early.
    options.add_compact_on_deletion_collector_factory(10_000, 5_000, 0.5)
    return options


class Database:
    def __init__(self, path: Path, *, read_only: bool) -> None:
        self._path = path
        if not (path / "CURRENT").exists() and any(file.suffix in _DATA_FILES for file in path.iterdir()):
            raise self.damage("its file CURRENT is missing")
        self._rocks = self._open_beside_writer() if read_only else self._open(AccessType.read_write())
        self._synced = WriteOptions()
        self._synced.sync = True

    def get(self, key: bytes) -> bytes | None:
        try:  # Change streams ask for each row, and a context manager costs more than the read.
            return self._rocks.get(key)
        except Exception:
            with self._explained("read"):
                raise

    def scan(self, start: bytes, stop: bytes, *, from_floor: bool = False) -> Iterator[tuple[bytes, bytes]]:
        """The entries with `start <= key < stop`, as they stood when the scan began.

        `from_floor` begins at the last key up to `start` that has the same first byte, if there is one.
        """
        bounded = ReadOptions()
        bounded.set_iterate_upper_bound(stop)
        with self._explained("read"):
            cursor = self._rocks.iter(bounded)
            if from_floor:
                cursor.seek_for_prev(start)
                cursor.status()
            if not (from_floor and cursor.valid() and cursor.key()[:1] == start[:1]):
                cursor.seek(start)
            while cursor.valid() and (key := cursor.key()) < stop:
                yield key, cursor.value()
                cursor.next()
            cursor.status()  # A scan that met a corrupt block would otherwise just seem to end.

    def write(self, batch: WriteBatch) -> None:
        with self._explained("write to"):
            self._rocks.write(batch, self._synced)

    def damage(self, what: str) -> StoreError:
        return StoreError(f"{self._path}: the store is damaged: {what}")

    def close(self) -> None:
        # Closing repeats a failed write's error. Writes are synced, so ignoring it loses nothing.
        with suppress(Exception):
            self._rocks.close()

    def _open(self, access: AccessType) -> Rdict:
        with self._explained("open"):
            return Rdict(str(self._path), _options(), {"default": _options()}, access)

    def _open_beside_writer(self) -> Rdict:
        """Open read-only, and retry if the writer changed its files meanwhile.

        A flush may delete a write-ahead log before the reader gets to it, and RocksDB would not report
        the missing writes.
        """
        for _ in range(_READ_ONLY_ATTEMPTS):
            before = self._manifests()
            try:
                rocks = self._open(AccessType.read_only(False))
            except StoreError:
                if self._manifests() == before:
                    raise
            else:
                if self._manifests() == before:
                    return rocks
                del rocks
        raise StoreError(f"{self._path}: cannot open the store: its writer keeps replacing files: try again")

    def _manifests(self) -> dict[str, int]:
        """The size of each manifest. RocksDB appends to one before it deletes a file, so deletions show."""
        sizes = {}
        for file in self._path.glob("MANIFEST-*"):
            with suppress(FileNotFoundError):
                sizes[file.name] = file.stat().st_size
        return sizes

    @contextmanager
    def _explained(self, action: str) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # rocksdict raises nothing more specific.
            raise StoreError(f"{self._path}: cannot {action} the store: {error}") from error
