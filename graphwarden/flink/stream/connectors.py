"""Flink's Kafka source and sink. The Table connector is the one that gives offsets and takes keys.

No Python function is called for a single record. On the way in, the JVM hands a vectorised function
thousands at once. On the way out, it splits a text into records.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas
from pyflink.common import Types
from pyflink.datastream import DataStream, StreamExecutionEnvironment
from pyflink.table import DataTypes, Schema, StreamTableEnvironment, TableDescriptor
from pyflink.table.udf import ScalarFunction, udf

from graphwarden.flink.cluster.internals import options_of, set_sink_uid, set_source_uid
from graphwarden.flink.cluster.serialization import WorkerFunction
from graphwarden.flink.intake.record_batches import pack
from graphwarden.flink.stream.security import client_properties
from graphwarden.flink.stream.settings import JobSettings

# Each line is a record's key, a tab and its value.
LINES = Types.ROW_NAMED(["topic", "lines"], [Types.STRING(), Types.STRING()])

_RECORDS_IN_AN_ELEMENT = 32_768
_LONGEST_TRANSACTION_MS = 15 * 60_000  # The most that a broker allows, by default.
_BUNDLE_SIZE, _BUNDLE_TIME = "python.fn-execution.bundle.size", "python.fn-execution.bundle.time"
_PACKING = {
    "python.fn-execution.arrow.batch.size": str(_RECORDS_IN_AN_ELEMENT),
    _BUNDLE_SIZE: str(_RECORDS_IN_AN_ELEMENT),
    _BUNDLE_TIME: "250",
    "table.local-time-zone": "UTC",
}
_PACK = "SELECT pack(topic, `partition`, `offset`, `timestamp`, `value`) AS batch FROM records"
_TICKS = "SELECT CAST(NULLIF(x'', x'00') AS BYTES) AS batch FROM beats"
_SPLIT = r"""
    INSERT INTO results
    SELECT SPLIT_INDEX(line, U&'\0009', 0), SPLIT_INDEX(line, U&'\0009', 1), topic
    FROM texts CROSS JOIN UNNEST(SPLIT(lines, U&'\000A')) AS parts (line)"""


class KafkaConnectors:
    def __init__(self, job: StreamExecutionEnvironment, settings: JobSettings) -> None:
        self._job, self._settings, self._identity = job, settings, settings.identity
        self._tables = StreamTableEnvironment.create(job)

    def read(self) -> DataStream:
        """Rows of packed records, and of a tick each second."""
        tables, settings = self._tables, self._settings
        columns = (
            Schema.new_builder()
            .column("value", DataTypes.BYTES())
            .column_by_metadata("topic", DataTypes.STRING(), is_virtual=True)
            .column_by_metadata("partition", DataTypes.INT(), is_virtual=True)
            .column_by_metadata("offset", DataTypes.BIGINT(), is_virtual=True)
            .column_by_metadata("timestamp", DataTypes.TIMESTAMP(3), is_virtual=True)
        )
        options = {
            "topic": ";".join(settings.topics),
            "scan.startup.mode": "earliest-offset",
            "scan.topic-partition-discovery.interval": "2 s",
            "properties.isolation.level": "read_committed",
            "properties.allow.auto.create.topics": "false",
        }
        tables.create_temporary_table("records", self._kafka(columns, options))
        beat = Schema.new_builder().column("beat", DataTypes.INT())
        ticking = {"rows-per-second": "1", "scan.parallelism": "1"}
        tables.create_temporary_table("beats", _table("datagen", beat, ticking))
        tables.create_temporary_function(
            "pack", udf(_Pack(), result_type=DataTypes.BYTES(), func_type="pandas")
        )

        # A stream stands between the function and the filter, or the planner would call it in both.
        tables.create_temporary_view("packed", self._packed())
        packed = tables.to_data_stream(tables.sql_query("SELECT * FROM packed WHERE batch IS NOT NULL"))
        ticks = tables.to_data_stream(tables.sql_query(_TICKS))
        set_source_uid(ticks, f"Tick-{self._identity}")
        return packed.union(ticks)

    def write(self, texts: DataStream) -> None:
        """`texts` has rows of `LINES`. One task writes them all, so that they keep their order."""
        tables, settings = self._tables, self._settings
        columns = (
            Schema.new_builder()
            .column("key", DataTypes.STRING())
            .column("value", DataTypes.STRING())
            .column_by_metadata("topic", DataTypes.STRING())
        )
        options = {
            "topic": f"{settings.output_topic};{settings.letters_topic}",
            "key.format": "raw",
            "key.fields": "key",
            "value.fields-include": "EXCEPT_KEY",
            "sink.parallelism": "1",
            "sink.delivery-guarantee": "exactly-once",
            "sink.transactional-id-prefix": f"graphwarden-{self._identity}",
            "properties.transaction.timeout.ms": str(_LONGEST_TRANSACTION_MS),
            "properties.compression.type": "lz4",
            "properties.batch.size": str(256 << 10),
            "properties.max.request.size": str(32 << 20),  # The limit is the topic's to set.
        }
        tables.create_temporary_table("results", self._kafka(columns, options))
        tables.create_temporary_view("texts", texts)
        statements = tables.create_statement_set()
        statements.add_insert_sql(_SPLIT)
        statements.attach_as_datastream()
        set_sink_uid(self._job, f"Write-{self._identity}")

    def _packed(self) -> DataStream:
        """Large bundles for this operator alone: the planner copies its settings to the whole job's."""
        config, before = self._tables.get_config(), options_of(self._job)
        for key, value in _PACKING.items():
            config.set(key, value)
        packed = self._tables.to_data_stream(self._tables.sql_query(_PACK))
        for key in (_BUNDLE_SIZE, _BUNDLE_TIME):
            config.set(key, before[key])
        set_source_uid(packed, f"Read-{self._identity}")
        return packed

    def _kafka(self, columns: Schema.Builder, options: Mapping[str, str]) -> TableDescriptor:
        client = {"bootstrap.servers": self._settings.kafka, **client_properties()}
        properties = {f"properties.{key}": value for key, value in client.items()}
        return _table("kafka", columns, {"value.format": "raw", **properties, **options})


def _table(connector: str, columns: Schema.Builder, options: Mapping[str, str]) -> TableDescriptor:
    table = TableDescriptor.for_connector(connector).schema(columns.build())
    for key, value in options.items():
        table = table.option(key, value)
    return table.build()


class _Pack(WorkerFunction, ScalarFunction):
    def eval(self, *columns: Any) -> Any:
        """A scalar function must return a value for each row. The last holds them all; the rest are null."""
        answers = np.full(len(columns[0]), None)
        answers[-1] = pack(*(column.to_numpy() for column in columns))
        return pandas.Series(answers)
