"""Makes polls of the connector's records, by asking the broker for the offsets that the connector hides.

The watermark needs each partition's end offset. It must also get past offsets that the connector skips in
silence, such as transaction markers. So twice a second the daemon's fetcher reads what comes next, which
also finds records that were deleted unread.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from graphwarden.flink.intake.record_batches import RecordBatch
from ingest.kafka.brokers import Brokers
from ingest.kafka.fetcher import Fetcher, RecordsLost
from ingest.kafka.names import KafkaProblem, brokers_in
from ingest.stream.source import CONNECTING, Partition, Poll, Records, monotonic_ms

_PROBE_INTERVAL_MS = 500


class OffsetMonitor:
    def __init__(
        self,
        bootstrap: str,
        topics: Sequence[str],
        positions: Mapping[Partition, int],
        accept_loss: Collection[str],
    ) -> None:
        self._brokers, self._topics = Brokers(brokers_in(bootstrap)), sorted(topics)
        self._positions, self._accept_loss = dict(positions), accept_loss
        self._named: dict[tuple[str, int], Partition] = {}
        self._due_ms = monotonic_ms()
        self._problem: str | None = CONNECTING

    def close(self) -> None:
        self._brokers.close()

    def poll(self, arrived: Sequence[RecordBatch]) -> Poll:
        """Raises `KafkaProblem` where going on would give wrong results."""
        has_new_partition = any((each.topic, each.number) not in self._named for each in arrived)
        news = self._probe() if has_new_partition or monotonic_ms() >= self._due_ms else Poll()
        records = [*map(self._take, arrived)]
        return replace(news, records=records, positions=dict(self._positions), problem=self._problem)

    def _probe(self) -> Poll:
        try:
            ahead = Fetcher(self._brokers, self._topics, self._positions, self._accept_loss).read(())
        except RecordsLost as loss:
            raise KafkaProblem(str(loss).replace("name a new --store", "name new --checkpoints")) from None
        except KafkaProblem as problem:
            self._problem = str(problem)
            return Poll()
        finally:
            self._due_ms = monotonic_ms() + _PROBE_INTERVAL_MS
        assert ahead is not None
        self._problem, self._accept_loss = None, ()
        self._positions = {**ahead.positions, **{each.partition: each.offsets[0] for each in ahead.records}}
        self._named = {(each.topic, each.number): each for each in self._positions}
        return ahead

    def _take(self, packed: RecordBatch) -> Records:
        partition = self._named.get((packed.topic, packed.number))
        if partition is None:
            cause = self._problem or "the broker does not list it"
            raise KafkaProblem(f"records came from {Partition(packed.topic, packed.number)}, but {cause}")
        if packed.offsets[0] < self._positions[partition]:
            raise KafkaProblem(
                f"{partition}: offset {packed.offsets[0]} came when {self._positions[partition]} was next"
            )
        self._positions[partition] = packed.offsets[-1] + 1
        return Records(partition, packed.offsets, packed.timestamps, packed.values)
