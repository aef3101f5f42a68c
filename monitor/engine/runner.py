"""One rule, kept checked over one graph."""

from collections.abc import Iterator
from time import thread_time

from monitor.engine.checkpoint import decode_state, encode_state
from monitor.engine.dataflow import Dataflow
from monitor.engine.searches import Searches
from monitor.engine.supervisor import Options, Supervisor, Suspension
from monitor.language.model import Rule
from monitor.operators.match.matchers import RunAll
from monitor.plans.planner import plan_rule
from snapshots.events.batch import Int64s
from snapshots.graph.graph import Census, Graph


class RuleRunner:
    """Its searches feed its dataflow. Different runners may work on different threads at once."""

    def __init__(self, rule: Rule, graph: Graph, census: Census, options: Options) -> None:
        self.rule, self._codec = rule, graph.codec
        self.seconds = 0.0
        self._supervisor = Supervisor(graph, options)
        self.dataflow = Dataflow(plan_rule(rule), self._supervisor)
        self.searches = Searches(self.dataflow.sources, census, self._supervisor)

    @property
    def suspension(self) -> Suspension | None:
        return self._supervisor.suspension

    def start(
        self, time: int, threads: int, run_all: RunAll, report: bool, saved: bytes | None, as_new: bool
    ) -> None:
        """Take in all matches of the committed graph. With nothing `saved`, they appear at `time`."""
        state = None if saved is None else decode_state(saved, self.dataflow.plan, self._codec)
        self._supervisor.suspension = state.suspension if state else None
        self.searches.match_all(time, threads, run_all)
        self.dataflow.start(time, report, state, as_new)
        self.dataflow.release_if_suspended()

    def follow_changes(self, until: int, report: bool) -> None:
        """Take in the graph's uncommitted changes, and judge all times up to `until`."""
        started, matchers = thread_time(), self.searches.matchers
        for watermark in self.searches.follow_changes():
            if not self.dataflow.advance(min(until, watermark - 1), report):
                break
        self.seconds += thread_time() - started
        for matcher in matchers:
            self.seconds, matcher.shared_seconds = self.seconds + matcher.shared_seconds, 0
        self.dataflow.release_if_suspended()

    def advance(self, until: int, report: bool) -> None:
        self.dataflow.advance(until, report)
        self.dataflow.release_if_suspended()

    def save(self, time: int) -> bytes:
        return encode_state(self.dataflow.state(time), self.dataflow.plan, self._codec)

    def words_held(self) -> Iterator[Int64s]:
        yield from self.dataflow.words_held()
        yield from self.searches.words_held()
