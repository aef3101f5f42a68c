"""The sharded engine's three stages as Flink operators, and the shuffles between them.

An element is a row of a rule set's number, a bucket and a payload. A stream has one rule set. A replay
may have several, each with a history of its own, since a job takes far longer to start than a small one runs.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from pyflink.common import Row, Types
from pyflink.datastream import DataStream, KeyedProcessFunction, KeyedStream, KeySelector, RuntimeContext

from graphwarden.api.functions import functions_of
from graphwarden.api.rules import parse_rules
from graphwarden.flink.cluster.failures import refusing
from graphwarden.flink.cluster.key_groups import group_keys
from graphwarden.flink.cluster.serialization import WorkerFunction
from graphwarden.flink.cluster.state import BYTES, KeyedListState
from graphwarden.flink.target import FlinkError
from monitor.engine.engine import MOST_ROWS
from monitor.language.model import Rule
from monitor.language.printer import rule_text
from monitor.sharding.element_stage import ElementStage
from monitor.sharding.keyed_stage import KeyedStage
from monitor.sharding.layout import Layout
from monitor.sharding.messages import Message
from monitor.sharding.search_stage import SearchStage
from monitor.sharding.stage import Stage

ELEMENT = Types.ROW([Types.INT(), Types.INT(), BYTES])


@dataclass(frozen=True)
class JobPlan:
    """What each task is told. Rules travel as text."""

    rule_sets: Sequence[str]
    workers: int
    most_rows: int = MOST_ROWS
    lists: bool = True  # Whether violations are reported, or only counted.
    identity: str | None = None  # Of a job that keeps state. It is part of its operators' ids.

    def rules(self, number: int = 0) -> list[Rule]:
        return parse_rules(self.rule_sets[number])

    def layout(self, number: int = 0) -> Layout:
        return Layout(self.rules(number), self.workers)


def text_of(rules: Iterable[Rule]) -> str:
    return "\n".join(map(rule_text, rules))


def elements(number: int, messages: Iterable[Message]) -> Iterator[Row]:
    return (Row(number, bucket, payload) for bucket, payload in messages)


def by_bucket(stream: DataStream) -> KeyedStream:
    return stream.key_by(_KeyOfBucket(), Types.INT())


def through_stages(dispatched: DataStream, plan: JobPlan) -> DataStream:
    """From the dispatcher's messages to those for the collector."""
    stream = dispatched
    for operator in (Resolve(plan), Search(plan), Judge(plan)):
        stream = named(by_bucket(stream).process(operator, ELEMENT), type(operator).__name__, plan)
    return stream


def named(stream: DataStream, name: str, plan: JobPlan) -> DataStream:
    """Savepoints hold state by this uid, so `name` must stay. Flink refuses those of other topics."""
    return stream.name(name).uid(f"{name}-{plan.identity}")


class _KeyOfBucket(WorkerFunction, KeySelector):
    def get_key(self, element: Row) -> int:
        bucket: int = element[1]
        return group_keys()[bucket]


class _StageOperator(WorkerFunction, KeyedProcessFunction):
    def __init__(self, plan: JobPlan) -> None:
        self._plan = plan

    def open(self, context: RuntimeContext) -> None:
        if (tasks := context.get_number_of_parallel_subtasks()) != self._plan.workers:
            with refusing():
                raise FlinkError(
                    f"the job was planned for {self._plan.workers} workers, and runs on {tasks}: "
                    "to rescale it, submit it again from a savepoint"
                )
        self._worker: int = context.get_index_of_this_subtask()
        self._list_state = KeyedListState(context, "shelf") if self._plan.identity else None
        self._stages: dict[int, Stage] = {}

    def process_element(self, element: Row, _context: Any) -> Iterator[Row]:
        number, bucket, payload = element
        with refusing():
            if number not in self._stages:
                self._stages[number] = self._stage(self._plan.rules(number))
            yield from elements(number, self._stages[number].receive(bucket, payload, self._list_state))

    def _stage(self, rules: list[Rule]) -> Stage:
        raise NotImplementedError


class Resolve(_StageOperator):
    def _stage(self, rules: list[Rule]) -> Stage:
        return ElementStage(
            Layout(rules, self._plan.workers), self._worker, drops_stale=self._list_state is not None
        )


class Search(_StageOperator):
    def _stage(self, rules: list[Rule]) -> Stage:
        layout, most_rows = Layout(rules, self._plan.workers), self._plan.most_rows
        return SearchStage(layout, self._worker, functions=functions_of(rules), most_rows=most_rows)


class Judge(_StageOperator):
    def _stage(self, rules: list[Rule]) -> Stage:
        plan = self._plan
        return KeyedStage(
            Layout(rules, plan.workers),
            self._worker,
            functions=functions_of(rules),
            most_rows=plan.most_rows,
            report=plan.lists,
        )
