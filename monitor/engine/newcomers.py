"""Rules that join a running engine without holding it up.

Another thread makes their first check on a frozen version of the graph. Meanwhile the engine's thread
searches each change for them, and puts the rows by. They then work off that backlog until they are level.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial

from monitor.engine.activity import Activity
from monitor.engine.runner import RuleRunner
from monitor.engine.searches import Searches
from monitor.engine.supervisor import Options, Supervisor
from monitor.language.model import Rule
from monitor.operators.match.matchers import run_in_turn
from monitor.operators.rows import HEAD, Rows
from monitor.plans.cost_warnings import step_text
from snapshots.events.batch import Int64s
from snapshots.graph.graph import Census, Graph, Room

_WEIGHT = 1  # Its place in a row.


class _Backlog:
    """The rows that changes have made for one rule. It has its own searches: a machine has one thread."""

    def __init__(self, runner: RuleRunner, graph: Graph, census: Census, options: Options) -> None:
        self.runner, self.name, self.supervisor = runner, runner.name, Supervisor(graph, options)
        self._sources = [(search, Rows(width=rows.width, most=rows.most)) for search, rows in runner.sources]
        self._searches = Searches(self._sources, census, self.supervisor)
        self.chunks: list[tuple[int, Int64s]] = []  # Each with the number of its source.

    def step_text(self) -> str:
        return step_text(self.supervisor.search or self._sources[0][0])

    def halt(self, cause: BaseException | None) -> None:
        self.supervisor.halt(cause)

    def follow_changes(self) -> None:
        for _ in self._searches.follow_changes():
            for number, (_, rows) in enumerate(self._sources):
                if len(rows.words):
                    self.chunks.append((number, rows.words.array().copy()))
                    rows.words.clear()

    def catch_up(self, until: int) -> Callable[[], None]:
        """Takes the rows so far, and returns the work of judging them, for any thread."""
        chunks, self.chunks, failure, runner = self.chunks, [], self.supervisor.suspension, self.runner

        def judge() -> None:
            if failure:
                runner.suspend(failure)
            for number, words in () if runner.suspension else chunks:
                rows = runner.sources[number][1]
                rows.words.allot(len(rows.words) + len(words))
                rows.words.array()[-len(words) :] = words
                rows.standing += int(words[_WEIGHT :: HEAD + rows.width].sum())
            runner.advance(until, False)

        return judge


class Newcomers:
    """An engine's observer, made by `Engine.invite`. Only `check` and its jobs may run on another thread."""

    def __init__(
        self, rules: Sequence[Rule], graph: Graph, room: Room, time: int, options: Options, activity: Activity
    ) -> None:
        self._graph, self._time, self._activity, census = graph, time, activity, graph.census()
        self.runners = [RuleRunner(rule, graph, census, options) for rule in rules]
        self._backlogs = [_Backlog(runner, graph, census, options) for runner in self.runners]
        self._frozen: Graph | None = graph.frozen(room)

    def attach(self, graph: Graph) -> None:
        assert graph is self._graph

    def note_changes(self) -> None:
        for backlog in (each for each in self._backlogs if not each.runner.suspension):
            self._activity.run(backlog, len(self._graph.data.changes), backlog.follow_changes)

    def words_held(self) -> Iterator[Int64s]:
        raise AssertionError("nothing is reclaimed while a graph is frozen")

    def check(self, states: Mapping[str, bytes]) -> None:
        """The first job. `states` fill the rules' windows, as of the time of the invitation."""
        frozen, self._frozen = self._frozen, None
        assert frozen is not None
        for runner in (each for each in self.runners if not each.suspension):
            job = partial(
                runner.start, self._time, 1, run_in_turn, False, states.get(runner.name), True, frozen
            )
            self._activity.run(runner, frozen.data.node_count + frozen.data.edge_count, job)

    @property
    def backlog_words(self) -> int:
        return sum(len(words) for each in self._backlogs for _, words in each.chunks)

    def catch_up(self, until: int) -> Callable[[], None]:
        """The job that brings them up to `until`, the engine's sealed time. Ask when the last job is done."""
        size, jobs = self.backlog_words, [(each.runner, each.catch_up(until)) for each in self._backlogs]
        return lambda: run_in_turn(partial(self._activity.run, runner, size, job) for runner, job in jobs)
