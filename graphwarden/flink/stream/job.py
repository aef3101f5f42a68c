"""Puts the job together, and starts it."""

from collections.abc import Sequence
from pathlib import Path

from pyflink.common import JobClient, Types

from graphwarden.flink.cluster.environment import Options, environment
from graphwarden.flink.stages import ELEMENT, JobPlan, by_bucket, named, through_stages
from graphwarden.flink.stream.connectors import LINES, KafkaConnectors
from graphwarden.flink.stream.merge_operator import Merge
from graphwarden.flink.stream.order_operator import Order
from graphwarden.flink.stream.settings import JobSettings
from graphwarden.flink.target import Target

# The state backend is the cluster's, by default the heap. With RocksDB, a Python worker can reach for state
# that a cancelled task has just freed, which crashes the task manager.
_DEFAULTS = {
    "execution.checkpointing.interval": "5 s",
    "execution.checkpointing.min-pause": "1 s",
    "execution.checkpointing.externalized-checkpoint-retention": "RETAIN_ON_CANCELLATION",
}
_FIXED = {"execution.state-recovery.ignore-unclaimed-state": "false"}


def start(
    target: Target,
    rules_text: str,
    most_rows: int,
    settings: JobSettings,
    state: Options,
    jars: Sequence[Path],
) -> JobClient:
    """`state` says where checkpoints go, and which to go on from."""
    job = environment(target, defaults=_DEFAULTS, fixed={**_FIXED, **state}, jars=jars)
    plan = JobPlan([rules_text], job.get_parallelism(), most_rows, identity=settings.identity)
    topics = KafkaConnectors(job, settings)
    dispatched = topics.read().key_by(lambda _: 0, Types.INT()).process(Order(plan, settings), ELEMENT)
    judged = through_stages(named(dispatched, "Order", plan).set_parallelism(1), plan)
    texts = by_bucket(judged).process(Merge(plan, settings), LINES)
    topics.write(named(texts, "Merge", plan).set_parallelism(1))
    return job.execute_async(f"graphwarden run to {settings.output_topic}")
