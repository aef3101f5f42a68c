"""One rule, kept checked over one graph."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from time import thread_time

from monitor.engine.checkpoint import decode_state, encode_state
from monitor.engine.dataflow import Dataflow, RuleCounts
from monitor.engine.searches import Searches
from monitor.engine.supervisor import Options, Supervisor, Suspension
from monitor.language.model import Rule
from monitor.operators.match.matchers import RunAll
from monitor.operators.match.route_compiler import Member
from monitor.plans.cost_warnings import step_text
from monitor.plans.planner import plan_cases, plan_rule
from snapshots.events.batch import Int64s
from snapshots.graph.graph import Census, Graph


class RuleRunner:
    """Its searches feed its dataflow. Different runners may work on different threads at once."""

    def __init__(self, rule: Rule, graph: Graph, census: Census, options: Options) -> None:
        self.rule, self._codec = rule, graph.codec
        self.seconds = 0.0
        self._supervisor = Supervisor(graph, options)
        self.dataflow = Dataflow(plan_rule(rule), self._supervisor)
        is_share = rule.tolerance is not None and rule.tolerance.is_share
        self._cases = [Dataflow(plan_cases(rule), self._supervisor)] if is_share else []
        self.searches = Searches(self.sources, census, self._supervisor)
        self._has_begun = False

    @property
    def suspension(self) -> Suspension | None:
        return self._supervisor.suspension

    @property
    def sources(self) -> list[Member]:
        return [source for dataflow in (self.dataflow, *self._cases) for source in dataflow.sources]

    @property
    def name(self) -> str:
        return self.rule.name

    def step_text(self) -> str:
        return step_text(self._supervisor.search or self.dataflow.running_node())

    def halt(self, cause: BaseException | None) -> None:
        self._supervisor.halt(cause)

    def suspend(self, suspension: Suspension) -> None:
        self._supervisor.suspension = self.suspension or suspension
        self._release_if_suspended()

    def footprint(self) -> int:
        return sum(each.footprint() for each in (self.dataflow, *self._cases))

    def start(
        self,
        time: int,
        threads: int,
        run_all: RunAll,
        report: bool,
        saved: bytes | None,
        as_new: bool,
        frozen: Graph | None = None,
    ) -> None:
        """Take in all matches of the committed graph. With nothing `saved`, they appear at `time`."""
        state = None if saved is None else decode_state(saved, self.dataflow.plan, self._codec)
        self._supervisor.suspension = state.suspension if state else None
        self.searches.match_all(time, threads, run_all, frozen)
        self._has_begun = True
        for cases in self._cases:  # They take the histories that `WHERE` reads from the rule's state.
            cases.start(time, False, state, as_new=True)
        self.dataflow.start(time, report, state, as_new)
        self._release_if_suspended()

    def begin(self, time: int) -> None:
        """For a rule that was there before the first event, whose time this is."""
        for dataflow in () if self._has_begun else (self.dataflow, *self._cases):
            dataflow.begin(time)
        self._has_begun = True

    def follow_changes(self, until: int, report: bool) -> None:
        """Take in the graph's uncommitted changes, and judge all times up to `until`."""
        started, matchers = thread_time(), self.searches.matchers
        for watermark in self.searches.follow_changes():
            if not self._advance(min(until, watermark - 1), report):
                break
        self.seconds += thread_time() - started
        for matcher in matchers:
            self.seconds, matcher.shared_seconds = self.seconds + matcher.shared_seconds, 0
        self._release_if_suspended()

    def advance(self, until: int, report: bool) -> None:
        self._advance(until, report)
        self._release_if_suspended()

    def counts(self) -> RuleCounts:
        cases = next((each.counts().open for each in self._cases), None)
        return replace(self.dataflow.counts(), cases=cases)

    def save(self, time: int) -> bytes:
        return self.saver(time)()

    def saver(self, time: int) -> Callable[[], bytes]:
        """It copies the state now. Any thread may encode it, as long as no symbol is reclaimed."""
        return partial(encode_state, self.dataflow.state(time), self.dataflow.plan, self._codec)

    def words_held(self) -> Iterator[Int64s]:
        for dataflow in (self.dataflow, *self._cases):
            yield from dataflow.words_held()
        yield from self.searches.words_held()

    def _advance(self, until: int, report: bool) -> bool:
        has_counted = all(cases.advance(until, False) for cases in self._cases)
        return self.dataflow.advance(until, report) and has_counted

    def _release_if_suspended(self) -> None:
        for dataflow in (self.dataflow, *self._cases):
            dataflow.release_if_suspended()
