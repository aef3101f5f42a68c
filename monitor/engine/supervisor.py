"""Turns a rule's failure into its suspension, so that the other rules go on."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from monitor.expressions.host import Host
from monitor.expressions.program import RuleFailedError
from monitor.expressions.values import Functions
from monitor.operators.rows import RuleTooLargeError
from monitor.plans.nodes import Search
from snapshots.graph.graph import Graph


@dataclass(frozen=True)
class Suspension:
    """From `ts` on the rule is not judged. What was open then stays open."""

    ts: int
    reason: str


@dataclass(frozen=True)
class Options:
    functions: Functions
    local_index: bool | None
    most_rows: int


class Supervisor:
    """Of one rule. Its hosts run the rule's functions, and so know why a kernel failed."""

    def __init__(self, graph: Graph, options: Options) -> None:
        self.graph, self.options = graph, options
        self.hosts = [Host(graph, options.functions)]  # One for each thread that works for the rule.
        self.suspension: Suspension | None = None
        self.search: Search | None = None  # The one that is running.
        self._halt: BaseException | None = None

    def halt(self, cause: BaseException | None) -> None:
        self._halt = cause
        for host in self.hosts[:]:
            host.machine.is_halted = cause is not None

    @contextmanager
    def suspending(self, time_of_failure: Callable[[], int]) -> Iterator[None]:
        try:
            yield
        except (RuleFailedError, MemoryError) as error:
            cause = next((host.failure for host in self.hosts if host.failure), self._halt or error)
            self.hosts[0].failure = None
            if not isinstance(cause, RuleFailedError | MemoryError):
                raise cause from None
            reason = str(cause) or "out of memory"
            if isinstance(cause, RuleTooLargeError):
                reason += f" (the limit is {self.options.most_rows:,} rows); see `check --explain`"
            time = time_of_failure()
            if self.suspension is None or time < self.suspension.ts:
                self.suspension = Suspension(time, reason)
