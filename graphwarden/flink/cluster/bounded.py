"""Jobs that end: the client sends them events in an archive, and reads their results."""

import os
import tempfile
import uuid
import zipfile
from collections.abc import Generator, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from py4j.protocol import Py4JError
from pyflink.common import Types, WatermarkStrategy
from pyflink.datastream import DataStream, StreamExecutionEnvironment
from pyflink.datastream.connectors.number_seq import NumberSequenceSource

from graphwarden.flink.cluster.environment import environment
from graphwarden.flink.cluster.internals import execute_and_collect
from graphwarden.flink.target import Target
from snapshots.store.segments import compress, decompress

_FOLDER = "graphwarden-input"
_PIECE_BYTES = 1 << 20  # Flink hands the client no record that is larger than its batch.
_MORE, _LAST = b"+", b"."
# Without checkpoints, a job that started again would repeat its results.
_FIXED = {"restart-strategy.type": "none", "collect-sink.batch-size.max": "4m"}


class InputArchive:
    """Numbered parts, which Flink delivers to each task manager."""

    def __init__(self, path: Path, parts: Iterable[bytes]) -> None:
        self.path, self.count = path, 0
        with zipfile.ZipFile(path, "w") as archive:
            for part in parts:
                archive.writestr(str(self.count), part)
                self.count += 1

    def environment(self, target: Target) -> StreamExecutionEnvironment:
        # This JVM only passes bytes on, and would take longer to optimise its code than to run it.
        os.environ.setdefault("JVM_ARGS", "-XX:TieredStopAtLevel=1")
        made = environment(target, defaults={}, fixed=_FIXED)
        made.add_python_archive(str(self.path), _FOLDER)
        return made


@contextmanager
def archive_of(parts: Iterable[bytes]) -> Iterator[InputArchive]:
    with tempfile.TemporaryDirectory(prefix="graphwarden-") as folder:
        yield InputArchive(Path(folder, f"{uuid.uuid4().hex}.zip"), parts)


def archived_part(number: int) -> bytes:
    """For workers: a part of the job's input archive."""
    return Path(_FOLDER, str(number)).read_bytes()


def numbers(job: StreamExecutionEnvironment, count: int) -> DataStream:
    """From 0, in order."""
    source, timeless = NumberSequenceSource(0, count - 1), WatermarkStrategy.no_watermarks()
    return job.from_source(source, timeless, "Count", Types.LONG()).set_parallelism(1)


def pieces(sender: int, result: bytes) -> Iterator[bytes]:
    """For workers: what to emit, so that `results` yields this."""
    packed = compress(result)
    for start in range(0, len(packed), _PIECE_BYTES):
        stop = start + _PIECE_BYTES
        yield sender.to_bytes(2) + (_MORE if stop < len(packed) else _LAST) + packed[start:stop]


def results(stream: DataStream, name: str) -> Generator[bytes, None, None]:
    """Runs the job, and yields each result that a worker has emitted as `pieces`."""
    arriving = execute_and_collect(stream, name)
    unfinished: dict[bytes, list[bytes]] = {}
    try:
        while arriving.hasNext():
            piece = bytes(arriving.next())
            unfinished.setdefault(piece[:2], []).append(piece[3:])
            if piece[2:3] == _LAST:
                yield decompress(b"".join(unfinished.pop(piece[:2])))
    finally:
        with suppress(Py4JError):
            arriving.close()  # It cancels a job that has not ended.
