"""What ingest/kafka/internals.py relies on in kafka-python. These need no broker."""

import inspect
from importlib.metadata import version

import pytest

from ingest.kafka import internals
from ingest.kafka.batches import read_batches
from ingest.stream.source import Partition


def test_the_installed_release_is_the_one_that_was_tried():
    assert version("kafka-python").startswith("3.0."), "run all of tests/kafka, then move this and the pin"


@pytest.mark.parametrize(
    ("function", "parameters"),
    [
        (internals.KafkaConnectionManager.get_connection, {"node_id", "refresh_metadata_on_err"}),
        (internals.NetworkSelector.poll, {"timeout_ms", "future"}),
        (internals.NetworkSelector.call_soon_with_future, {"args"}),
        (
            internals.DefaultRecordBatchBuilder,
            {"producer_id", "producer_epoch", "base_sequence", "batch_size"},
        ),
    ],
)
def test_it_takes_the_parameters_that_are_passed(function, parameters):
    assert parameters <= inspect.signature(function).parameters.keys()


@pytest.mark.parametrize("codec", range(len(internals.DECOMPRESSORS)))
def test_its_batches_are_read_back_under_each_codec(codec):
    values = [b"%d" % number * 100 for number in range(50)]
    builder = internals.DefaultRecordBatchBuilder(2, codec, False, 7, 0, 0, 1 << 20)
    for offset, value in enumerate(values):
        assert builder.append(offset, 1000, b"key", value, ()) is not None
    data = bytes(builder.build())
    assert (len(data) < sum(map(len, values))) == bool(codec)
    assert read_batches(Partition("t", 0), data, 0, ()).records.values == values
