"""Record batches that a healthy broker does not send on demand."""

import random
import struct

import pytest
from kafka.record.default_records import DefaultRecordBatchBuilder
from kafka.record.util import calc_crc32c

from ingest.kafka.batches import read_batches
from ingest.kafka.headers import HeaderColumn
from ingest.kafka.names import KafkaProblem
from ingest.kafka.offset_recovery import resume_topic
from ingest.stream.source import Partition

PARTITION = Partition("t", 0)
HEADER_BYTES, ATTRIBUTES_AT, CONTROL = 61, 21, 32
ABORT, COMMIT = b"\0\0\0\0", b"\0\0\0\1"


def sealed(data):
    data[8:12] = struct.pack(">i", len(data) - 12)
    data[17:21] = struct.pack(">I", calc_crc32c(bytes(data[ATTRIBUTES_AT:])))
    return bytes(data)


def batch(offset, *values, producer=-1, marker=None):
    epoch = -1 if producer < 0 else 0
    builder = DefaultRecordBatchBuilder(2, 0, producer >= 0, producer, epoch, epoch, 1 << 20)
    for delta, value in enumerate(values):
        builder.append(delta, 1000, marker, value, [])
    data = bytearray(builder.build())
    data[:8] = struct.pack(">q", offset)
    data[ATTRIBUTES_AT + 1] |= CONTROL if marker else 0
    return sealed(data)


def test_an_answer_may_be_cut_off_at_any_byte():
    first, second = batch(0, b"a", b"b"), batch(2, b"c")
    for size in range(len(first + second)):
        fetched = read_batches(PARTITION, (first + second)[:size], 0, [])
        found = fetched and (fetched.records.values, fetched.position)
        assert found == (([b"a", b"b"], 2) if size >= len(first) else None)


def test_keys_and_headers():
    builder = DefaultRecordBatchBuilder(2, 0, False, -1, -1, -1, 1 << 20)
    builder.append(0, 1000, b"skipped", b"", [("a", b"0")])
    builder.append(
        1, 1000, b"k", None, [("a", b"1"), ("é", b"x" * 300), ("a", b"2"), ("null", None), ("", b"")]
    )
    builder.append(2, 1000, None, b"v", [])
    records = read_batches(PARTITION, bytes(builder.build()), 1, []).records
    assert list(records.keys) == [b"k", None]
    assert list(records.headers) == [{b"a": b"2", "é".encode(): b"x" * 300, b"": b""}, {}]


@pytest.mark.parametrize("tail", [b"", b"\2b", b"\2b\6x", b"\xff" * 20])
def test_headers_that_are_cut_off(tail):
    assert list(HeaderColumn([b"\x7e\2a\2x" + tail])) == [{b"a": b"x"}]


def test_interleaved_transactions_and_a_marker_that_compaction_emptied():
    data = [
        batch(0, b"aborted", producer=7),
        batch(1, b"kept", producer=8),
        batch(2, b"", producer=8, marker=COMMIT),
        batch(3, b"aborted", producer=7),
        batch(4, b"", producer=7, marker=ABORT),
        batch(5, b"kept too", producer=7),
        batch(6, producer=7, marker=COMMIT),
    ]
    fetched = read_batches(PARTITION, b"".join(data), 0, [(0, 7)])
    assert (fetched.records.values, fetched.records.offsets, fetched.position) == (
        [b"kept", b"kept too"],
        [1, 5],
        7,
    )


@pytest.mark.parametrize(("at", "cause"), [(-2, "fails its checksum"), (16, "has message format 1")])
def test_a_damaged_batch_is_named(at, cause):
    damaged = bytearray(batch(1, b"value"))
    damaged[at] ^= 3
    with pytest.raises(KafkaProblem, match=rf"t\[0\]: the batch at offset 1 {cause}"):
        read_batches(PARTITION, batch(0, b"a") + damaged, 0, [])


def test_malformed_records_under_a_right_checksum_are_refused():
    rng, refused = random.Random(1), 0
    for _ in range(300):
        data = batch(0, b"a", b"b")[:HEADER_BYTES] + rng.randbytes(rng.randrange(40))
        try:
            assert len(read_batches(PARTITION, sealed(bytearray(data)), -(2**63), []).records.values) == 2
        except KafkaProblem:
            refused += 1
    assert refused > 290


def test_a_topic_that_gains_an_id_is_the_same_topic_only_once():
    nameless, first, second = (Partition("t", 0, id) for id in ("", "one", "two"))
    upgraded = resume_topic({nameless: 5}, {first: 0}, {first: 9})
    assert (upgraded.offsets, upgraded.losses) == ({first: 5}, [])
    assert "made again" in resume_topic({nameless: 5, first: 9}, {second: 0}, {second: 20}).losses[0]


def test_an_added_partition_that_has_already_lost_records_is_a_loss():
    old, added = Partition("t", 0, "id"), Partition("t", 1, "id")
    (loss,) = resume_topic({old: 5}, {old: 0, added: 2}, {old: 5, added: 4}).losses
    assert loss == "t[1]: offsets 0 to 1 were deleted before they were read"
